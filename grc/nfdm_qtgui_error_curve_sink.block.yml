# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_qtgui_error_curve_sink
label: QT GUI Error Curve
category: '[NFDM]/1 First link'
flags: [python]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
-   id: snr_db
    label: SNRs (dB)
    dtype: raw
    default: range(2, 13)
-   id: rule
    label: Rule
    dtype: string
    default: gaussian
    options: [gaussian, euclidean, joint]
    option_labels: [Gaussian, Euclidean, Joint]
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if link is None else 'none' }
-   id: errors
    label: Errors a point
    dtype: int
    default: '100'
    hide: part
-   id: pulses
    label: Pulses a point
    dtype: int
    default: '100000'
    hide: part
-   id: reset_on
    label: Reset on
    dtype: raw
    default: None
    hide: part
-   id: title
    label: Title
    dtype: string
    default: Error curve
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ 1 <= len(snr_db) <= 200 }
- ${ link is None or hasattr(link, "spans") }
- ${ errors >= 1 and pulses >= 1 }

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: decided
    domain: stream
    dtype: byte

outputs:
-   domain: message
    id: noise_variance

templates:
    imports: |-
        from gnuradio import nfdm
        from gnuradio.nfdm import qtgui as nfdm_qtgui
    make: |-
        nfdm_qtgui.error_curve_sink(${alphabet}, ${snr_db}, ${rule}, ${link}, ${errors}, ${pulses}, ${title})
        ${gui_hint() % 'self.{}.qwidget()'.format(id)}
    callbacks:
    - reset(${rule}, ${link}, ${reset_on})

documentation: |-
    Steps the SNR, and draws the measured error rate with its 95% intervals and the prediction. Connect the port "noise_variance" to AWGN, and to the detector unless it estimates the noise. Any blocks may lie between the source and this one.

    Rule, Link: the prediction is for these settings of the detector. Carriers have none.
    Errors a point, Pulses a point: it moves on after either. Each further round adds to the points.
    Reset on: the curve starts again when one of these variables changes.

file_format: 1
