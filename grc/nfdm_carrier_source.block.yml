# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_carrier_source
label: Carrier Source
category: '[NFDM]/6 Carriers'
flags: [python, cpp]

parameters:
-   id: carriers
    label: Carriers
    dtype: raw
    default: nfdm.carriers.load("flat9")
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if link is None else 'none' }

asserts:
- ${ link is None or hasattr(link, "spans") }
- ${ hasattr(carriers, "cosine_terms") }
- ${ seed >= 0 }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ getattr(carriers, "polarisations", 1) }
-   label: bits
    domain: stream
    dtype: byte
    optional: true

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.carrier_source(${carriers}, ${seed}, ${link})
    callbacks:
    - set_link(${link})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/carrier_source.h>']
    declarations: 'nfdm::carrier_source::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::carrier_source::make(${cpp(carriers)}, ${cpp(seed)}, ${cpp(link)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Sends random pulses with data on the continuous spectrum, in normalised units.

    Link: the pulses are precompensated for this fibre, if one is given.

    The port "bits" carries one bit in each byte, most significant first.

    Carriers on two polarisations give the block a port for x and one for y.

file_format: 1
