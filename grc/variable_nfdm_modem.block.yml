# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_nfdm_modem
label: NFDM Modem
category: '[NFDM]/2 Packets'
flags: [show_id, python, cpp]

parameters:
-   id: source
    label: Source
    dtype: enum
    default: settings
    options: [settings, file]
    option_labels: [Settings, File]
    hide: part
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if source == 'file' else 'all' }
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
    hide: ${ 'none' if source == 'settings' else 'all' }
-   id: code
    label: Code
    dtype: string
    default: '1/2'
    options: ['none', '1/2', '2/3', '3/4', '5/6']
    hide: ${ 'none' if source == 'settings' else 'all' }
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if source == 'settings' else 'all' }
-   id: frequency_offset
    label: Frequency offset
    dtype: real
    default: '0'
    hide: ${ 'none' if source == 'settings' else 'all' }
-   id: continuous
    label: Continuous
    dtype: bool
    default: 'False'
    hide: ${ 'part' if source == 'settings' else 'all' }
-   id: peak
    label: Peak
    dtype: raw
    default: None
    hide: ${ 'none' if source == 'settings' else 'all' }
-   id: real
    label: Real signal
    dtype: bool
    default: 'False'
    hide: ${ 'part' if source == 'settings' else 'all' }
-   id: model
    label: Trained model
    dtype: raw
    default: None
    hide: ${ 'part' if source == 'settings' else 'all' }
-   id: convention
    label: Convention
    dtype: string
    default: physics
    options: [physics, engineering]
    option_labels: [Physics, Engineering (I + jQ)]
    hide: ${ 'part' if source == 'settings' else 'all' }
# Companion's C++ output takes each variable's type from a parameter of this name.
-   id: value
    dtype: string
    default: ''
    hide: all

value: >-
    ${ nfdm.modem.load(path) if source == 'file'
    else nfdm.modem(alphabet, code, link, frequency_offset, continuous, peak, real, model, convention) }

templates:
    imports: from gnuradio import nfdm
    var_make: |-
        % if source == 'file':
        self.${id} = ${id} = nfdm.modem.load(${path})
        % else:
        self.${id} = ${id} = nfdm.modem(${alphabet}, ${code}, ${link}, ${frequency_offset}, ${continuous}, ${peak}, ${real}, ${model}, ${convention})
        % endif
    make: <%! from gnuradio.nfdm._python_templates import qualify_callbacks %><% qualify_callbacks(id) %>
    callbacks:
    - <%! from gnuradio.nfdm._python_templates import remade %>${remade(id)}

# Blocks are given the variable's value itself, so in C++ it is an empty string.
cpp_templates:
    var_make: ${id};

documentation: |-
    Holds the settings that Packet Transmitter and Packet Receiver share. Give this block's ID as their Modem.

    Alphabet: give the ID of an NFDM Alphabet or of NFDM Carriers.
    Code: choose the rate of the LDPC code. A lower rate works at a lower SNR.
    Link: give the fibre that the bursts cross, if there is one.
    Frequency offset: the signal moves off DC by this fraction of the sample rate.
    Continuous: frames follow each other without a pause, and idle frames keep the receiver locked.
    Peak: the pulses are scaled to this amplitude. Use 0.7 for a radio or a sound card. None keeps normalised units if they fit within ±1, or if there is a link.
    Real signal: the ports carry floats, and the frequency offset is the audio or intermediate frequency.
    Convention: Engineering is the I + jQ of optical instruments. Physics is its conjugate, which Fibre Link takes.

file_format: 1
