# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_nfdm_model
label: NFDM Model
category: '[NFDM]/3 Bit streams'
flags: [show_id, python, cpp]

parameters:
-   id: path
    label: File
    dtype: file_open
# Companion's C++ output takes each variable's type from a parameter of this name.
-   id: value
    dtype: string
    default: ''
    hide: all

value: ${ nfdm.model.load(path) }

templates:
    imports: from gnuradio import nfdm
    var_make: |-
        self.${id} = ${id} = nfdm.model.load(${path})
    make: <%! from gnuradio.nfdm._python_templates import qualify_callbacks %><% qualify_callbacks(id) %>

# Blocks are given the variable's value itself, so in C++ it is an empty string.
cpp_templates:
    var_make: ${id};

documentation: |-
    Loads the means and covariances that "gr-nfdm train" learnt from a recording. Give this block's ID as the Trained model of Eigenvalue Detector and of the Eigenvalue Plane.

    The file names its alphabet and link, so ID.alphabet may serve as other blocks' Alphabet.

file_format: 1
