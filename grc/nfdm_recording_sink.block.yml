# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_recording_sink
label: Recording Sink
category: '[NFDM]/2 Packets'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: samp_rate
-   id: modem
    label: Modem
    dtype: raw
    default: None
-   id: polarisations
    label: Polarisations
    dtype: int
    default: '1'
    options: ['1', '2']
    hide: ${ 'all' if modem else 'part' }

asserts:
- ${ len(path) > 0 }
- ${ 1 <= sample_rate <= 1e12 }
- ${ modem is None or hasattr(modem, "max_bytes") }

inputs:
-   label: in
    domain: stream
    dtype: ${ 'float' if getattr(modem, "real", False) is True else 'complex' }
    multiplicity: ${ getattr(getattr(modem, "alphabet", None), "polarisations", polarisations) }

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.recording_sink(${path}, ${sample_rate}, ${modem}, None if ${modem} else ${polarisations})

documentation: |-
    Records its input as SigMF, with the frequency of the tag rx_freq. It replaces a recording of the same name.

    Modem: with one, the recording holds its settings, so that gr-nfdm receive needs no options.

file_format: 1
