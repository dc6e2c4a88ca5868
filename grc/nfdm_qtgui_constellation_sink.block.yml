# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_qtgui_constellation_sink
label: QT GUI Pulse Constellation
category: '[NFDM]/4 Error tests'
flags: [python]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
-   id: points
    label: Points
    dtype: int
    default: '2048'
    hide: part
-   id: title
    label: Title
    dtype: string
    default: Pulse constellation
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ 1 <= points <= 1000000 }

inputs:
-   label: b
    domain: stream
    dtype: complex

templates:
    imports: |-
        from gnuradio import nfdm
        from gnuradio.nfdm import qtgui as nfdm_qtgui
    make: |-
        nfdm_qtgui.constellation_sink(${alphabet}, ${points}, ${title})
        ${gui_hint() % 'self.{}.qwidget()'.format(id)}

documentation: |-
    Shows a detector's output b, with a colour for each eigenvalue, or the points of carriers. Each is divided by its rms value, and crosses mark the values that are sent.

file_format: 1
