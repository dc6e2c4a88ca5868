# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_soliton_source
label: Soliton Source
category: '[NFDM]/1 First link'
flags: [python, cpp]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
-   id: seed
    label: Seed
    dtype: int
    default: '0'

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ seed >= 0 }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ getattr(alphabet, "polarisations", 1) }
-   label: bits
    domain: stream
    dtype: byte
    optional: true

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.soliton_source(${alphabet}, ${seed})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/soliton_source.h>']
    declarations: 'nfdm::soliton_source::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::soliton_source::make(${cpp(alphabet)}, ${cpp(seed)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Sends random pulses of an alphabet, in normalised units. Use it to simulate a link; Soliton Modulator sends bits of your own.

    The port "bits" carries one bit in each byte, most significant first. Connect it to an error rate block.

    An alphabet with two polarisations gives the block a port for x and one for y.

file_format: 1
