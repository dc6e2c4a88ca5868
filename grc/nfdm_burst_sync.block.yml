# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_burst_sync
label: Burst Sync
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
-   id: frequency_offset
    label: Frequency offset
    dtype: real
    default: '0'
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if link is None else 'none' }
-   id: rate_ratio
    label: Rate ratio
    dtype: real
    default: '1'
    hide: ${ 'part' if rate_ratio == 1 else 'none' }
-   id: model
    label: Trained model
    dtype: raw
    default: None
    hide: ${ 'part' if model is None else 'none' }
-   id: max_frequency_error
    label: Max. frequency error
    dtype: raw
    default: None
    hide: ${ 'part' if max_frequency_error is None else 'none' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: convention
    label: Convention
    dtype: string
    default: physics
    options: [physics, engineering]
    option_labels: [Physics, Engineering (I + jQ)]
    hide: ${ 'part' if convention == 'physics' else 'none' }

asserts:
- ${ 1 <= threads <= 256 }
- ${ max_frequency_error is None or 0 <= max_frequency_error <= 0.5 }
- ${ model is None or hasattr(model, "steady_phase") }
- ${ link is None or hasattr(link, "spans") }
- ${ 1 / 64 <= rate_ratio <= 16 }
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ 1 <= pulses_per_burst <= 2**24 // alphabet.grid.samples }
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
-   domain: message
    id: burst
    optional: true

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.burst_sync(${alphabet}, ${pulses_per_burst}, ${frequency_offset}, ${link}, ${rate_ratio}, ${model}, ${max_frequency_error}, ${convention}, ${threads})
    callbacks:
    - set_frequency_offset(${frequency_offset})
    - set_link(${link})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/burst_sync.h>']
    declarations: 'nfdm::burst_sync::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::burst_sync::make(${cpp(alphabet)}, ${cpp(pulses_per_burst)}, ${cpp(frequency_offset)}, ${cpp(link)}, ${cpp(rate_ratio)}, ${cpp(model)}, ${cpp(max_frequency_error)}, ${cpp(convention)}, ${cpp(threads)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Finds the bursts of Burst Framer, and corrects and tracks the errors of delay, gain, carrier and clock. It also removes DC, IQ imbalance and skew, echoes, tones and neighbouring channels. The output is the payload alone, ready for a detector.

    Pulses per burst, Frequency offset, Link: give the same values as in Burst Framer. With a link, the tag launch_error_db tells the detector the launch power.
    Rate ratio: this is the receiver's sample rate divided by the transmitter's.
    Trained model: the ID of an NFDM Model makes the decisions in the tracking loop. Its link applies if Link is None.
    Max. frequency error: the search reaches this far to either side, as a fraction of the receiver's sample rate. None searches 0.04 of the transmitter's rate.
    Threads: without a link or a model, more threads restore several bursts at once, and may hold one back for up to 20 ms.
    Convention: Engineering is the I + jQ of optical instruments. Physics is its conjugate, which Fibre Link takes.

    The port "burst" sends a dictionary of each burst's estimates. They are also tags on its first sample.

    An alphabet with two polarisations gives the block a port for x and one for y.

file_format: 1
