# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_qtgui_prbs_sink
label: QT GUI PRBS Tester
category: '[NFDM]/4 Error tests'
flags: [python]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
-   id: order
    label: Order
    dtype: int
    default: '23'
    options: ['7', '9', '11', '15', '23', '31']
-   id: reset_on
    label: Reset on
    dtype: raw
    default: None
    hide: part
-   id: title
    label: Title
    dtype: string
    default: Bit error test
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ order in (7, 9, 11, 15, 23, 31) }

inputs:
-   label: bits
    domain: stream
    dtype: byte

templates:
    imports: |-
        from gnuradio import nfdm
        from gnuradio.nfdm import qtgui as nfdm_qtgui
    make: |-
        nfdm_qtgui.prbs_sink(${alphabet}, ${order}, ${title})
        ${gui_hint() % 'self.{}.qwidget()'.format(id)}
    callbacks:
    - reset(${reset_on})

documentation: |-
    Shows the error rates of a received PRBS with their 95% confidence intervals. It locks at any phase and polarity, and counts lost or inserted bits as slips and not as errors.

    Reset on: the count starts again when one of these variables changes.

file_format: 1
