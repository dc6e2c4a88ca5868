# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_qtgui_nft_sink
label: QT GUI Nonlinear Spectrum
category: '[NFDM]/1 First link'
flags: [python]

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
-   id: persistence
    label: Persistence (s)
    dtype: real
    default: '3'
    hide: part
-   id: ellipses
    label: Ellipses
    dtype: bool
    default: 'False'
    hide: part
-   id: confidence
    label: Confidence
    dtype: real
    default: '0.95'
    hide: part
-   id: title
    label: Title
    dtype: string
    default: Nonlinear spectrum
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ hasattr(grid, "dt") and 16 <= grid.samples <= 16384 }
- ${ 1e-12 <= gain <= 1e12 }
- ${ link is None or hasattr(link, "spans") }
- ${ polarisations in (1, 2) }
- ${ 0 < persistence <= 20 }
- ${ 0 < confidence < 1 }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ polarisations }

templates:
    imports: |-
        from gnuradio import nfdm
        from gnuradio.nfdm import qtgui as nfdm_qtgui
    make: |-
        nfdm_qtgui.nft_sink(${grid}, ${trigger}, ${gain}, ${link}, ${polarisations}, ${persistence}, ${ellipses}, ${confidence}, ${title})
        ${gui_hint() % 'self.{}.qwidget()'.format(id)}
    callbacks:
    - set_gain(${gain})
    - set_link(${link})

documentation: |-
    Shows the nonlinear spectrum of any stream: the pulse, its eigenvalues, its continuous spectrum, and the eigenvalues' heights against time. It skips the samples that it has no time for.

    Grid: give the samples of a window, and its first and last normalised time.
    Trigger: Pulses centres a window on each pulse. None takes one window after another.
    Gain, Link: the samples times the gain are in normalised units, or with a link in the root of a watt. Fibre Link gives normalised units.
    Ellipses: those of the newest pulse are drawn for the noise that is measured beside its band.

file_format: 1
