# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_error_rate
label: Error Rate
category: '[NFDM]/4 Error tests'
flags: [python, cpp]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: decided
    domain: stream
    dtype: byte
-   domain: message
    id: reset
    optional: true

outputs:
-   domain: message
    id: rate
    optional: true

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.error_rate(${alphabet})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/error_rate.h>']
    declarations: 'nfdm::error_rate::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::error_rate::make(${cpp(alphabet)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Compares the bits that were sent with those that were decided, and counts the symbol and bit errors. If pulses are lost on the way, it realigns the two inputs and counts those pulses separately.

    The port "rate" sends a dictionary of the counts, the rates and their 95% confidence intervals four times a second. Any message to "reset" starts the count again.

file_format: 1
