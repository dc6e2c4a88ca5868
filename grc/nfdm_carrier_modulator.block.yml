# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_carrier_modulator
label: Carrier Modulator
category: '[NFDM]/6 Carriers'
flags: [python, cpp]

parameters:
-   id: carriers
    label: Carriers
    dtype: raw
    default: nfdm.carriers.load("flat9")
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if link is None else 'none' }

asserts:
- ${ link is None or hasattr(link, "spans") }
- ${ hasattr(carriers, "cosine_terms") }

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ getattr(carriers, "polarisations", 1) }

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.carrier_modulator(${carriers}, ${link})
    callbacks:
    - set_link(${link})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/carrier_modulator.h>']
    declarations: 'nfdm::carrier_modulator::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::carrier_modulator::make(${cpp(carriers)}, ${cpp(link)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Turns bits into pulses with data on the continuous spectrum, by the inverse nonlinear Fourier transform.

    Link: the pulses are precompensated for this fibre, if one is given.

    The port "bits" carries one bit in each byte, beginning with those of the lowest carrier. The tags of a bit move to the first sample of its pulse.

    Carriers on two polarisations give the block a port for x and one for y.

file_format: 1
