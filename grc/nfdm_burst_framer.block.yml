# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_burst_framer
label: Burst Framer
category: '[NFDM]/3 Bit streams'
flags: [python, cpp]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
-   id: pulses_per_burst
    label: Pulses per burst
    dtype: int
    default: '256'
-   id: peak
    label: Peak
    dtype: raw
    default: '0.7'
-   id: frequency_offset
    label: Frequency offset
    dtype: real
    default: '0'
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if link is None else 'none' }
-   id: convention
    label: Convention
    dtype: string
    default: physics
    options: [physics, engineering]
    option_labels: [Physics, Engineering (I + jQ)]
    hide: ${ 'part' if convention == 'physics' else 'none' }

asserts:
- ${ link is None or hasattr(link, "spans") }
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ 1 <= pulses_per_burst <= 2**24 // alphabet.grid.samples }
- ${ peak is None or 1e-6 <= peak <= 1e6 }
- ${ -0.4 <= frequency_offset <= 0.4 }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ getattr(alphabet, "polarisations", 1) }
-   domain: message
    id: frequency_offset
    label: offset
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ getattr(alphabet, "polarisations", 1) }

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.burst_framer(${alphabet}, ${pulses_per_burst}, ${peak}, ${frequency_offset}, ${link}, ${convention})
    callbacks:
    - set_frequency_offset(${frequency_offset})
    - set_link(${link})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/burst_framer.h>']
    declarations: 'nfdm::burst_framer::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::burst_framer::make(${cpp(alphabet)}, ${cpp(pulses_per_burst)}, ${cpp(peak)}, ${cpp(frequency_offset)}, ${cpp(link)}, ${cpp(convention)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Puts each burst of pulses in one of the modem's frames, with a preamble, a header and pilots, and tags it with tx_sob, packet_len and tx_eob. A burst is completed where the input or a tagged packet ends.

    Peak: the alphabet's peak is scaled to this amplitude, where a DAC's full scale is 1. None keeps normalised units.
    Frequency offset: the signal moves off DC by this fraction of the sample rate. Give Burst Sync the same.
    Link: give the fibre that the bursts will cross, if there is one. Give Burst Sync the same.
    Convention: Engineering is the I + jQ of optical instruments. Physics is its conjugate, which Fibre Link takes.

    An alphabet with two polarisations gives the block a port for x and one for y.

file_format: 1
