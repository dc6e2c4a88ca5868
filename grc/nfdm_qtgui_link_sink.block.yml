# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_qtgui_link_sink
label: QT GUI Link Monitor
category: '[NFDM]/2 Packets'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: samp_rate
-   id: log
    label: CSV log
    dtype: file_save
    default: ''
-   id: title
    label: Title
    dtype: string
    default: Link monitor
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- ${ sample_rate > 0 }

inputs:
-   domain: message
    id: status

templates:
    imports: |-
        from gnuradio import nfdm
        from gnuradio.nfdm import qtgui as nfdm_qtgui
    make: |-
        nfdm_qtgui.link_sink(${sample_rate}, ${log}, ${title})
        ${gui_hint() % 'self.{}.qwidget()'.format(id)}

documentation: |-
    Shows the lock, SNR, Eb/N0, EVM, frequency error, packet counts, goodput, net bit rate, occupied band and PAPR from Packet Receiver's status port. Connect Packet Transmitter's status too, for its backlog and the packets that it dropped.

    Sample rate: give the receiver's sample rate, in hertz.
    CSV log: each report appends a row to this file.

file_format: 1
