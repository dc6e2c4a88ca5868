# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_qtgui_error_rate_sink
label: QT GUI Error Rate
category: '[NFDM]/1 First link'
flags: [python]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
-   id: reset_on
    label: Reset on
    dtype: raw
    default: None
    hide: part
-   id: title
    label: Title
    dtype: string
    default: Error rate
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: decided
    domain: stream
    dtype: byte

templates:
    imports: |-
        from gnuradio import nfdm
        from gnuradio.nfdm import qtgui as nfdm_qtgui
    make: |-
        nfdm_qtgui.error_rate_sink(${alphabet}, ${title})
        ${gui_hint() % 'self.{}.qwidget()'.format(id)}
    callbacks:
    - reset(${reset_on})

documentation: |-
    Shows the symbol and bit error rates with their 95% confidence intervals.

    Reset on: the count starts again when one of these variables changes, as in (snr_db, rule).

file_format: 1
