# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_recording_source
label: Recording Source
category: '[NFDM]/2 Packets'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
-   id: variable
    label: Variable
    dtype: string
    default: ''
    hide: part
-   id: polarisations
    label: Polarisations
    dtype: int
    default: '1'
    options: ['1', '2']
    hide: ${ 'part' if polarisations == 1 else 'none' }
-   id: channels
    label: Channels
    dtype: string
    default: ''
    hide: ${ 'none' if channels else 'part' }
-   id: columns
    label: Columns
    dtype: string
    default: ''
    hide: part
-   id: segment
    label: Segment
    dtype: int
    default: '0'
    hide: ${ 'none' if segment else 'part' }
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: '0'
    hide: part
-   id: ignore_checksum
    label: Ignore checksum
    dtype: bool
    default: 'False'
    hide: part

asserts:
- ${ polarisations in (1, 2) }
- ${ len(path) > 0 }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ polarisations }

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.recording_source(${path}, ${repeat}, ${variable}, ${polarisations}, channels=${channels}, columns=${columns}, segment=${segment}, sample_rate=${sample_rate}, ignore_checksum=${ignore_checksum})

documentation: |-
    Reads the samples of a SigMF recording, collection or archive. It also reads WAV, R&S .iq.tar, and an oscilloscope's .trc, .bin, .wfm, CSV, .mat, HDF5 or .npy file. Integers without a scale span -1 to 1. The file's sample rate and frequency leave in the tags rx_rate and rx_freq.

    Variable, Channels, Columns, Segment, Sample rate: these settle a file that can be read in two ways, as the options of gr-nfdm receive with the same names do. Channels lists I and Q, as in 1,3. Segments count from 1. An empty field or a 0 leaves the matter to the file.

    Polarisations: two polarisations need two SigMF channels, or twice as many columns.

file_format: 1
