# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_nft_analyzer
label: Nonlinear Spectrum Analyser
category: '[NFDM]/1 First link'
flags: [python, cpp]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: nfdm.grid(256, -12, 12)
-   id: trigger
    label: Trigger
    dtype: string
    default: pulses
    options: [pulses, none]
    option_labels: [Pulses, None]
-   id: gain
    label: Gain
    dtype: real
    default: '1'
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if link is None else 'none' }
-   id: polarisations
    label: Polarisations
    dtype: int
    default: '1'
    options: ['1', '2']
    hide: ${ 'part' if polarisations == 1 else 'none' }
-   id: min_height
    label: Lowest eigenvalue
    dtype: raw
    default: None
    hide: part

asserts:
- ${ hasattr(grid, "dt") and 16 <= grid.samples <= 16384 }
- ${ 1e-12 <= gain <= 1e12 }
- ${ link is None or hasattr(link, "spans") }
- ${ polarisations in (1, 2) }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ polarisations }
-   domain: message
    id: gain
    optional: true

outputs:
-   domain: message
    id: spectrum
    optional: true

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.nft_analyzer(${grid}, ${trigger}, ${gain}, ${link}, ${polarisations}, ${min_height})
    callbacks:
    - set_gain(${gain})
    - set_link(${link})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/nft_analyzer.h>']
    declarations: 'nfdm::nft_analyzer::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::nft_analyzer::make(${cpp(grid)}, {${cpp(trigger)}, ${cpp(gain)}, ${cpp(link)}, ${cpp(polarisations)}, ${cpp(min_height)}});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Computes the nonlinear spectrum of any stream. For each window, the port "spectrum" gives a dictionary with its start, eigenvalues, b, continuous spectrum and shares of the energy.

    Grid: give the samples of a window, and its first and last normalised time.
    Trigger: Pulses centres a window on each pulse. None takes one window after another.
    Gain, Link: the samples times the gain are in normalised units, or with a link in the root of a watt. Fibre Link gives normalised units.
    Lowest eigenvalue: lower ones are left out. None is half the inverse of the window's length.

file_format: 1
