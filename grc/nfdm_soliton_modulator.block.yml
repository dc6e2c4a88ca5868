# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_soliton_modulator
label: Soliton Modulator
category: '[NFDM]/3 Bit streams'
flags: [python, cpp]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ getattr(alphabet, "polarisations", 1) }

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.soliton_modulator(${alphabet})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/soliton_modulator.h>']
    declarations: 'nfdm::soliton_modulator::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::soliton_modulator::make(${cpp(alphabet)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Turns each group of bits into one multi-soliton pulse, in normalised units. Put Burst Framer between this block and a radio.

    The port "bits" carries one bit in each byte, most significant first. The tags of a bit move to the first sample of its pulse.

    An alphabet with two polarisations gives the block a port for x and one for y.

file_format: 1
