# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_nfdm_transceiver
label: NFDM Transceiver
category: '[NFDM]/5 Optical link'
flags: [show_id, python, cpp]

parameters:
-   id: source
    label: Source
    dtype: enum
    default: typed
    options: [typed, file]
    option_labels: [Typed values, File]
    hide: part
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if source == 'file' else 'all' }
-   id: linewidth_hz
    label: Linewidth (Hz)
    dtype: real
    default: '100e3'
    hide: ${ 'none' if source == 'typed' else 'all' }
-   id: lo_linewidth_hz
    label: LO linewidth (Hz)
    dtype: raw
    default: 'None'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: frequency_offset_hz
    label: Frequency offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if source == 'typed' else 'all' }
-   id: launch_error_db
    label: Launch error (dB)
    dtype: real
    default: '0'
    hide: ${ 'none' if source == 'typed' else 'all' }
-   id: dac_rate_hz
    label: DAC rate (Hz)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: dac_bits
    label: DAC bits
    dtype: int
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: adc_rate_hz
    label: ADC rate (Hz)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: adc_bits
    label: ADC bits
    dtype: int
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: drive
    label: Drive (V / Vpi)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: transmit_bandwidth_hz
    label: Transmit bandwidth (Hz)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: transmit_skew_ps
    label: Transmit skew (ps)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: transmit_iq_gain_db
    label: Transmit IQ gain (dB)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: transmit_iq_phase_deg
    label: Transmit IQ phase (deg)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: receive_bandwidth_hz
    label: Receive bandwidth (Hz)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: receive_skew_ps
    label: Receive skew (ps)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: receive_iq_gain_db
    label: Receive IQ gain (dB)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: receive_iq_phase_deg
    label: Receive IQ phase (deg)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
# Companion's C++ output takes each variable's type from a parameter of this name.
-   id: value
    dtype: string
    default: ''
    hide: all

value: >-
    ${ nfdm.transceiver.load(path) if source == 'file' else nfdm.transceiver(
    linewidth_hz=linewidth_hz,
    lo_linewidth_hz=lo_linewidth_hz,
    frequency_offset_hz=frequency_offset_hz,
    launch_error_db=launch_error_db,
    dac_rate_hz=dac_rate_hz,
    dac_bits=dac_bits,
    adc_rate_hz=adc_rate_hz,
    adc_bits=adc_bits,
    drive=drive,
    transmit_bandwidth_hz=transmit_bandwidth_hz,
    transmit_skew_ps=transmit_skew_ps,
    transmit_iq_gain_db=transmit_iq_gain_db,
    transmit_iq_phase_deg=transmit_iq_phase_deg,
    receive_bandwidth_hz=receive_bandwidth_hz,
    receive_skew_ps=receive_skew_ps,
    receive_iq_gain_db=receive_iq_gain_db,
    receive_iq_phase_deg=receive_iq_phase_deg) }

templates:
    imports: from gnuradio import nfdm
    var_make: |-
        % if source == 'file':
        self.${id} = ${id} = nfdm.transceiver.load(${path})
        % else:
        self.${id} = ${id} = nfdm.transceiver(
            linewidth_hz=${linewidth_hz},
            lo_linewidth_hz=${lo_linewidth_hz},
            frequency_offset_hz=${frequency_offset_hz},
            launch_error_db=${launch_error_db},
            dac_rate_hz=${dac_rate_hz},
            dac_bits=${dac_bits},
            adc_rate_hz=${adc_rate_hz},
            adc_bits=${adc_bits},
            drive=${drive},
            transmit_bandwidth_hz=${transmit_bandwidth_hz},
            transmit_skew_ps=${transmit_skew_ps},
            transmit_iq_gain_db=${transmit_iq_gain_db},
            transmit_iq_phase_deg=${transmit_iq_phase_deg},
            receive_bandwidth_hz=${receive_bandwidth_hz},
            receive_skew_ps=${receive_skew_ps},
            receive_iq_gain_db=${receive_iq_gain_db},
            receive_iq_phase_deg=${receive_iq_phase_deg})
        % endif
    make: <%! from gnuradio.nfdm._python_templates import qualify_callbacks %><% qualify_callbacks(id) %>
    callbacks:
    - <%! from gnuradio.nfdm._python_templates import remade %>${remade(id)}

# Blocks are given the variable's value itself, so in C++ it is an empty string.
cpp_templates:
    var_make: ${id};

documentation: |-
    Describes the hardware at both ends of an optical link. Give this block's ID to Optical Transmitter and Coherent Receiver. A zero makes that part ideal.

    Linewidth: both lasers have it, unless the local oscillator (LO) has its own.
    Launch error: the mean launch power exceeds the right one by this much.
    Drive: this is the voltage at the DAC's full scale, divided by the modulator's Vpi.
    Bandwidths: a Gaussian low-pass filter has lost 3 dB at this frequency.
    Skew, IQ gain, IQ phase: these describe Q relative to I.

file_format: 1
