# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_packet_receiver
label: Packet Receiver
category: '[NFDM]/2 Packets'
flags: [python, cpp]

parameters:
-   id: modem
    label: Modem
    dtype: raw
    default: nfdm.modem(nfdm.alphabet.load("grid16"))
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if sample_rate is None else 'none' }
-   id: rate_ratio
    label: Rate ratio
    dtype: real
    default: '1'
    hide: ${ 'part' if rate_ratio == 1 else 'none' }
-   id: max_frequency_error
    label: Max. frequency error
    dtype: real
    default: '0.04'
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: model
    label: Trained model
    dtype: raw
    default: None
    hide: ${ 'part' if model is None else 'none' }

asserts:
- ${ hasattr(modem, "max_bytes") }
- ${ 1 / 64 <= rate_ratio <= 16 }
- ${ 0 <= max_frequency_error <= 0.5 }
- ${ 1 <= threads <= 256 }

inputs:
-   label: in
    domain: stream
    dtype: ${ 'float' if getattr(modem, "real", False) is True else 'complex' }
    multiplicity: ${ getattr(getattr(modem, "alphabet", None), "polarisations", 1) }
-   domain: message
    id: frequency_offset
    label: offset
    optional: true

outputs:
-   label: points
    domain: stream
    dtype: complex
    optional: true
-   label: b
    domain: stream
    dtype: complex
    optional: true
    hide: ${ not hasattr(getattr(modem, "alphabet", None), "symbols") }
-   domain: message
    id: out
    optional: true
-   domain: message
    id: status
    optional: true

templates:
    imports: |-
        from gnuradio import blocks
        from gnuradio import nfdm
    make: |-
        <%! from gnuradio.nfdm._python_templates import skipped_outputs %>\
        nfdm.packet_receiver(${modem}, ${rate_ratio}, ${max_frequency_error}, ${threads}, ${model}, ${sample_rate})
        % for port, size in skipped_outputs(modem, 0):
        self.connect((self.${id}, ${port}), blocks.null_sink(${size}))
        % endfor
    callbacks:
    - set_modem(${modem})

cpp_templates:
    includes: ['#include <gnuradio/nfdm/packet_receiver.h>']
    declarations: 'nfdm::packet_receiver::sptr ${id};'
    make: |-
        <%! from gnuradio.nfdm._companion import cpp %>\
        this->${id} = nfdm::packet_receiver::make(${cpp(modem)}, ${cpp(rate_ratio)}, ${cpp(max_frequency_error)}, ${cpp(threads)}, ${cpp(model)}, ${cpp(sample_rate)});
    packages: [gnuradio-nfdm]
    link: ['gnuradio::gnuradio-nfdm']

documentation: |-
    Finds the bursts of Packet Transmitter in a radio's samples, corrects the channel, and sends each packet that passes its CRC as a PDU.

    Modem: give the ID of an NFDM Modem with the transmitter's settings.
    Sample rate: with None, the tag rx_rate gives it, or else it is the modem's.
    Rate ratio: for a modem without a sample rate, this is the receiver's sample rate divided by the transmitter's.
    Max. frequency error: the search reaches this far to either side, as a fraction of the receiver's sample rate.
    Threads: more threads decode several bursts at once, and may hold a packet back for up to 20 ms.
    Trained model: the ID of an NFDM Model replaces the modem's model.

    The port "status" reports the lock, the SNR, the EVM, the frequency error and the counts of packets. Connect it to a link monitor. The outputs "points" and "b" feed displays with the first pulses of each frame. The points are the eigenvalues of an alphabet, or the constellation points of carriers.

file_format: 1
