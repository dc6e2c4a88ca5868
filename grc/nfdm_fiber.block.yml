# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_fiber
label: Fibre Link
category: '[NFDM]/5 Optical link'
flags: [python, cpp]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: nfdm.link.load("link_1440km_nf3")
-   id: grid
    label: Grid
    dtype: raw
    default: nfdm.alphabet.load("grid16").grid
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: noise
    label: Amplifier noise
    dtype: bool
    default: 'True'
-   id: accuracy
    label: Accuracy
    dtype: real
    default: '2e-4'
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: polarisations
    label: Polarisations
    dtype: int
    default: '1'
    options: ['1', '2']
    hide: ${ 'part' if polarisations == 1 else 'none' }

asserts:
- ${ polarisations in (1, 2) }
- ${ hasattr(link, "spans") }
- ${ hasattr(grid, "dt") }
- ${ seed >= 0 }
- ${ 1e-7 <= accuracy <= 0.1 }
- ${ 1 <= threads <= 256 }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ polarisations }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ polarisations }

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.fiber(${link}, ${grid}, ${seed}, ${noise}, ${accuracy}, ${threads}, ${polarisations})
    callbacks:
    - set_noise(${noise})
    - set_link(${link})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/fiber.h>']
    declarations: 'nfdm::fiber::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp, live %>\
        this->${id} = nfdm::fiber::make(${cpp(link)}, ${cpp(grid)}, ${cpp(seed)}, ${live(noise)}, ${cpp(accuracy)}, ${cpp(threads)}, ${cpp(polarisations)});
    callbacks:
    - <%! from gnuradio.nfdm._companion import live %>set_noise(${live(noise)})
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Simulates fibre spans and their amplifiers by the split-step Fourier method. The input is in normalised units, unless Burst Framer or Packet Transmitter has scaled and tagged it. Neighbouring pulses interact. Samples and tags keep their positions.

    Grid: give alphabet.grid, which sets the spacing of the samples.
    Accuracy: the step size is chosen for this relative error of the field.
    Threads: more threads are faster, and give the same result.
    Polarisations: each has its own port.

file_format: 1
