# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_awgn
label: AWGN
category: '[NFDM]/1 First link'
flags: [python, cpp]

parameters:
-   id: noise_variance
    label: Noise variance
    dtype: real
    default: '0.01436'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: polarisations
    label: Polarisations
    dtype: int
    default: '1'
    options: ['1', '2']
    hide: ${ 'part' if polarisations == 1 else 'none' }
-   id: units
    label: Units
    dtype: enum
    default: normalised
    options: [normalised, samples]
    option_labels: [Normalised, Those of the samples]
    hide: part

asserts:
- ${ polarisations in (1, 2) }
- ${ 0 <= noise_variance <= 1e30 }
- ${ seed >= 0 }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ polarisations }
-   domain: message
    id: noise_variance
    label: noise_variance
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ polarisations }

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.awgn(${noise_variance}, ${seed}, ${polarisations}, ${units == 'normalised'})
    callbacks:
    - set_noise_variance(${noise_variance})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/awgn.h>']
    declarations: 'nfdm::awgn::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp, live %>\
        this->${id} = nfdm::awgn::make(${live(noise_variance)}, ${cpp(seed)}, ${cpp(polarisations)}, ${'true' if units == 'normalised' else 'false'});
    callbacks:
    - <%! from gnuradio.nfdm._companion import live %>set_noise_variance(${live(noise_variance)})
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Adds white Gaussian noise whose distribution is accurate out to 7.6 standard deviations. The noise depends only on the seed and the sample's index.

    Noise variance: this is E|n|^2 of one complex sample. alphabet.noise_variance(snr_db) gives it for an SNR.
    Units: Burst Framer and Packet Transmitter tag a signal that they scale. A variance in normalised units is scaled with it, so that the SNR stays right.
    Polarisations: each has its own port.

file_format: 1
