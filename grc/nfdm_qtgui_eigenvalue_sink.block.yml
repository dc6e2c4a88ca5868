# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_qtgui_eigenvalue_sink
label: QT GUI Eigenvalue Plane
category: '[NFDM]/1 First link'
flags: [python]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
-   id: noise_variance
    label: Noise variance
    dtype: raw
    default: None
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if link is None else 'none' }
-   id: model
    label: Trained model
    dtype: raw
    default: None
    hide: ${ 'part' if model is None else 'none' }
-   id: confidence
    label: Confidence
    dtype: real
    default: '0.95'
    hide: part
-   id: points
    label: Points
    dtype: int
    default: '2048'
    hide: part
-   id: title
    label: Title
    dtype: string
    default: Eigenvalues
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ noise_variance is None or 0 <= noise_variance <= 1e30 }
- ${ link is None or hasattr(link, "spans") }
- ${ 0 < confidence < 1 }
- ${ 1 <= points <= 1000000 }

inputs:
-   label: in
    domain: stream
    dtype: complex
-   domain: message
    id: noise_variance
    label: noise_variance
    optional: true

templates:
    imports: |-
        from gnuradio import nfdm
        from gnuradio.nfdm import qtgui as nfdm_qtgui
    make: |-
        nfdm_qtgui.eigenvalue_sink(${alphabet}, ${noise_variance}, ${link}, ${confidence}, ${points}, ${title}, ${model})
        ${gui_hint() % 'self.{}.qwidget()'.format(id)}
    callbacks:
    - set_noise_variance(${noise_variance})
    - set_link(${link})

documentation: |-
    Plots the detector's eigenvalues over the alphabet's points, with the analytic confidence ellipses.

    Noise variance: the ellipses are drawn for this variance. With None it comes from Burst Sync's tags.
    Points: this many of the newest eigenvalues are drawn.

file_format: 1
