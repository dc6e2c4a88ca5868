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
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: raw
    default: None
    hide: ${ 'all' if source != 'settings' else 'part' if sample_rate is None else 'none' }
-   id: bandwidth
    label: Bandwidth (Hz)
    dtype: raw
    default: None
    hide: ${ 'all' if source != 'settings' else 'part' if bandwidth is None else 'none' }
-   id: frequency_offset_hz
    label: Offset (Hz)
    dtype: raw
    default: None
    hide: ${ 'all' if source != 'settings' else 'part' if frequency_offset_hz is None else 'none' }
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if source == 'settings' else 'all' }
-   id: frequency_offset
    label: Frequency offset
    dtype: real
    default: '0'
    hide: ${ 'all' if source != 'settings' else 'none' if frequency_offset else 'part' }
-   id: continuous
    label: Continuous
    dtype: bool
    default: 'False'
    hide: ${ 'part' if source == 'settings' else 'all' }
-   id: peak
    label: Peak
    dtype: raw
    default: None
    hide: ${ 'all' if source != 'settings' else 'part' if peak is None else 'none' }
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
    else nfdm.modem(alphabet, code, link, frequency_offset, continuous, peak, real, model, convention,
    sample_rate, bandwidth, frequency_offset_hz) }

templates:
    imports: from gnuradio import nfdm
    var_make: |-
        % if source == 'file':
        self.${id} = ${id} = nfdm.modem.load(${path})
        % else:
        self.${id} = ${id} = nfdm.modem(${alphabet}, ${code}, ${link}, ${frequency_offset}, ${continuous}, ${peak}, ${real}, ${model}, ${convention}, ${sample_rate}, ${bandwidth}, ${frequency_offset_hz})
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
    Sample rate, Bandwidth: the pulses then fill a radio channel of this width, are filtered, and stay within ±1. The canvas shows the net bit rate.
    Offset (Hz): with None, a channel of up to 40% of the sample rate lies beside DC.
    Link: give the fibre that the bursts cross, if there is one.
    Frequency offset: the signal moves off DC by this fraction of the sample rate.
    Continuous: frames follow each other without a pause, and idle frames keep the receiver locked.
    Peak: the pulses are scaled to this amplitude. Use 0.7 for a radio or a sound card. None keeps normalised units if they fit within ±1, or if there is a link.
    Real signal: the ports carry floats, and the frequency offset is the audio or intermediate frequency.
    Convention: Engineering is the I + jQ of optical instruments. Physics is its conjugate, which Fibre Link takes.

file_format: 1
