# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_link_monitor
label: Link Monitor
category: '[NFDM]/2 Packets'
flags: [python, cpp]

parameters:
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: samp_rate
-   id: log
    label: CSV log
    dtype: file_save
    default: ''

asserts:
- ${ sample_rate > 0 }

inputs:
-   domain: message
    id: status

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.link_monitor(${sample_rate}, ${log})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/link_monitor.h>']
    declarations: 'nfdm::link_monitor::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::link_monitor::make(${cpp(sample_rate)}, ${cpp(log)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Logs the lock, SNR, EVM, frequency error, packet counts and goodput from Packet Receiver's status port. Connect Packet Transmitter's status too, for its backlog and the packets that it dropped.

    Sample rate: give the receiver's sample rate, in hertz.
    CSV log: each report appends a row to this file.

file_format: 1
