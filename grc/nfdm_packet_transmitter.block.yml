# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_packet_transmitter
label: Packet Transmitter
category: '[NFDM]/2 Packets'
flags: [python, cpp]

parameters:
-   id: modem
    label: Modem
    dtype: raw
    default: nfdm.modem(nfdm.alphabet.load("grid16"))
-   id: sink
    label: Sink
    dtype: string
    default: any
    options: [any, uhd, soapy, hackrf, pluto, udp]
    option_labels: [Any, UHD, Soapy, HackRF, Pluto, UDP]
-   id: pad_to
    label: Pad to
    dtype: int
    default: '1'
    hide: part

asserts:
- ${ hasattr(modem, "max_bytes") }
- ${ 1 <= pad_to <= 2**24 }

inputs:
-   domain: message
    id: in
-   domain: message
    id: frequency_offset
    label: offset
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: ${ 'float' if getattr(modem, "real", False) is True else 'complex' }
    multiplicity: ${ getattr(getattr(modem, "alphabet", None), "polarisations", 1) }
-   domain: message
    id: status
    optional: true

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.packet_transmitter(${modem}, ${pad_to}, ${sink})
    callbacks:
    - set_modem(${modem})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/packet_transmitter.h>']
    declarations: 'nfdm::packet_transmitter::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::packet_transmitter::make(${cpp(modem)}, ${cpp(pad_to)}, ${cpp(sink)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Sends each PDU of bytes as one burst, with the tags tx_sob, packet_len and tx_eob. A PDU's tx_time, tx_freq and tx_command become tags too. Unless the modem has a link, the samples stay within ±1.

    Packets wait for their turn in up to 256 MiB. The receiver counts any that are dropped as lost. Connect the port status to a link monitor to see the backlog.

    Sink: bursts are padded to the whole buffers that a HackRF, a Pluto or a UDP Sink sends. With UHD, leave the sink's length tag empty.
    Pad to: for a buffer of another size than the sink's default, give its samples.

file_format: 1
