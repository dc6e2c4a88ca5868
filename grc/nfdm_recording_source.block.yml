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
        nfdm.recording_source(${path}, ${repeat}, ${variable}, ${polarisations})

documentation: |-
    Reads the samples of a SigMF recording, collection or archive. It also reads WAV, R&S .iq.tar, and an oscilloscope's CSV, .mat, HDF5 or .npy file; Variable names the samples there, or their parts as I,Q. Integers span -1 to 1.

    Polarisations: two polarisations need two SigMF channels, or twice as many columns.

file_format: 1
