# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_recording_source
label: SigMF Recording Source
category: '[NFDM]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'

asserts:
- ${ len(path) > 0 }

outputs:
-   label: out
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.recording_source(${path}, ${repeat})

documentation: |-
    The samples of a .sigmf-meta recording or a .sigmf archive, in any complex datatype. Integers span -1 to 1.

file_format: 1
