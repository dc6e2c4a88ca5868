# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_prbs_tester
label: PRBS Tester
category: '[NFDM]/4 Error tests'
flags: [python, cpp]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
-   id: order
    label: Order
    dtype: int
    default: '23'
    options: ['7', '9', '11', '15', '23', '31']

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ order in (7, 9, 11, 15, 23, 31) }

inputs:
-   label: bits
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
        nfdm.prbs_tester(${alphabet}, ${order})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/prbs_tester.h>']
    declarations: 'nfdm::prbs_tester::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::prbs_tester::make(${cpp(alphabet)}, ${cpp(order)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Counts the errors in a received pseudo-random bit sequence, so it needs no copy of the bits that were sent. It locks at any phase and polarity, and counts lost or inserted bits as slips and not as errors.

    Order: give the order of the PRBS Source.

    The port "rate" sends a dictionary of the counts, the rates and their 95% confidence intervals four times a second. Any message to "reset" starts the count again.

file_format: 1
