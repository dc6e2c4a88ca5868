# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_coherent_receiver
label: Coherent Receiver
category: '[NFDM]/5 Optical link'
flags: [python, cpp]

parameters:
-   id: transceiver
    label: Transceiver
    dtype: raw
    default: nfdm.transceiver(linewidth_hz=100e3)
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("robust")
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: samp_rate
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

asserts:
- ${ hasattr(transceiver, "linewidth_hz") }
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ sample_rate > 0 }
- ${ seed >= 0 }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ getattr(alphabet, "polarisations", 1) }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ getattr(alphabet, "polarisations", 1) }

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.coherent_receiver(${transceiver}, ${alphabet}, ${sample_rate}, ${seed})
    callbacks:
    - set_transceiver(${transceiver})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/coherent_receiver.h>']
    declarations: 'nfdm::coherent_receiver::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::coherent_receiver::make(${cpp(transceiver)}, ${cpp(alphabet)}, ${cpp(sample_rate)}, ${cpp(seed)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Simulates the local oscillator, the hybrid and the ADC. Put it between Fibre Link and Packet Receiver. Samples stay in normalised units and at their own rate.

    Alphabet: the peak of this alphabet, or of these carriers, sets the converter's full scale.
    Sample rate: give the physical rate of the samples, such as link.sample_rate(alphabet.grid).

file_format: 1
