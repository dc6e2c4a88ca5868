# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_prbs_source
label: PRBS Source
category: '[NFDM]/4 Error tests'
flags: [python, cpp]

parameters:
-   id: order
    label: Order
    dtype: int
    default: '23'
    options: ['7', '9', '11', '15', '23', '31']

asserts:
- ${ order in (7, 9, 11, 15, 23, 31) }

outputs:
-   label: bits
    domain: stream
    dtype: byte

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.prbs_source(${order})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/prbs_source.h>']
    declarations: 'nfdm::prbs_source::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::prbs_source::make(${cpp(order)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Sends a pseudo-random bit sequence, with one bit in each byte. Connect it to a modulator, and count the errors with PRBS Tester. All orders but 7 follow ITU-T O.150.

file_format: 1
