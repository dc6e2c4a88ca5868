# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_nfdm_link
label: NFDM Link
category: '[NFDM]/5 Optical link'
flags: [show_id, python, cpp]

parameters:
-   id: source
    label: Source
    dtype: enum
    default: built_in
    options: [built_in, file, typed]
    option_labels: [Built in, File, Typed values]
    hide: part
-   id: built_in
    label: Name
    dtype: string
    default: link_1440km_nf3
    options: [link_1440km_nf3, link_1440km_nf10, link_960km_ssmf]
    hide: ${ 'none' if source in ('built_in',) else 'all' }
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if source in ('file',) else 'all' }
-   id: spans
    label: Spans
    dtype: int
    default: '20'
    hide: ${ 'none' if source in ('typed',) else 'all' }
-   id: span_km
    label: Span (km)
    dtype: real
    default: '72'
    hide: ${ 'none' if source in ('typed',) else 'all' }
-   id: amplifier
    label: Amplifier
    dtype: string
    default: 'edfa'
    hide: ${ 'none' if source in ('typed',) else 'all' }
    options: [edfa, distributed]
-   id: noise_figure_db
    label: Noise figure (dB)
    dtype: real
    default: '3'
    hide: ${ 'none' if source in ('typed',) else 'all' }
-   id: loss_db_per_km
    label: Loss (dB/km)
    dtype: real
    default: '0.2'
    hide: ${ 'none' if source in ('typed',) else 'all' }
-   id: beta2_ps2_per_km
    label: Beta2 (ps^2/km)
    dtype: real
    default: '-5.75'
    hide: ${ 'none' if source in ('typed',) else 'all' }
-   id: gamma_per_w_km
    label: Gamma (1/W/km)
    dtype: real
    default: '1.6'
    hide: ${ 'none' if source in ('typed',) else 'all' }
-   id: time_scale_ps
    label: Time scale (ps)
    dtype: real
    default: '45.473'
    hide: ${ 'none' if source in ('typed',) else 'all' }
-   id: frequency_thz
    label: Frequency (THz)
    dtype: real
    default: '193.1'
    hide: ${ 'none' if source in ('typed',) else 'all' }
-   id: noiseless
    label: Noiseless
    dtype: bool
    default: 'False'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: gain_profile_db
    label: Gain profile (dB)
    dtype: raw
    default: '[]'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: beta2_profile
    label: Beta2 profile
    dtype: raw
    default: '[]'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: gamma_profile
    label: Gamma profile
    dtype: raw
    default: '[]'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: span_changes
    label: Span changes
    dtype: raw
    default: '[]'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: transmit_filter_ghz
    label: Transmit filter (GHz)
    dtype: real
    default: '0'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: receive_filter_ghz
    label: Receive filter (GHz)
    dtype: real
    default: '0'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: filter_order
    label: Filter order
    dtype: int
    default: '4'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: random_rotation
    label: Random rotation
    dtype: bool
    default: 'False'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: pmd_ps_per_sqrt_km
    label: PMD (ps/sqrt km)
    dtype: real
    default: '0'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: beta3_ps3_per_km
    label: Beta3 (ps^3/km)
    dtype: real
    default: '0'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: unusual
    label: Unusual values are meant
    dtype: bool
    default: 'False'
    hide: ${ 'part' if source in ('typed',) else 'all' }
-   id: data_sheet
    label: Data sheet
    dtype: raw
    default: '{}'
    hide: ${ 'part' if source in ('typed',) else 'all' }
# Companion's C++ output takes each variable's type from a parameter of this name.
-   id: value
    dtype: string
    default: ''
    hide: all

value: >-
    ${ nfdm.link(spans=spans,
    span_km=span_km,
    amplifier=amplifier,
    noise_figure_db=noise_figure_db,
    loss_db_per_km=loss_db_per_km,
    beta2_ps2_per_km=beta2_ps2_per_km,
    gamma_per_w_km=gamma_per_w_km,
    time_scale_ps=time_scale_ps,
    frequency_thz=frequency_thz,
    gain_profile_db=gain_profile_db,
    beta2_profile=beta2_profile,
    gamma_profile=gamma_profile,
    span_changes=span_changes,
    transmit_filter_ghz=transmit_filter_ghz,
    receive_filter_ghz=receive_filter_ghz,
    filter_order=filter_order,
    random_rotation=random_rotation,
    pmd_ps_per_sqrt_km=pmd_ps_per_sqrt_km,
    beta3_ps3_per_km=beta3_ps3_per_km,
    unusual=unusual,
    noiseless=noiseless).replace(unusual=unusual, **data_sheet) if source == 'typed'
    else nfdm.link.load(built_in if source == 'built_in' else path) }

templates:
    imports: from gnuradio import nfdm
    var_make: |-
        % if source == 'typed':
        self.${id} = ${id} = nfdm.link(
            spans=${spans},
            span_km=${span_km},
            amplifier=${amplifier},
            noise_figure_db=${noise_figure_db},
            loss_db_per_km=${loss_db_per_km},
            beta2_ps2_per_km=${beta2_ps2_per_km},
            gamma_per_w_km=${gamma_per_w_km},
            time_scale_ps=${time_scale_ps},
            frequency_thz=${frequency_thz},
            gain_profile_db=${gain_profile_db},
            beta2_profile=${beta2_profile},
            gamma_profile=${gamma_profile},
            span_changes=${span_changes},
            transmit_filter_ghz=${transmit_filter_ghz},
            receive_filter_ghz=${receive_filter_ghz},
            filter_order=${filter_order},
            random_rotation=${random_rotation},
            pmd_ps_per_sqrt_km=${pmd_ps_per_sqrt_km},
            beta3_ps3_per_km=${beta3_ps3_per_km},
            unusual=${unusual},
            noiseless=${noiseless}).replace(unusual=${unusual}, **${data_sheet})
        % else:
        self.${id} = ${id} = nfdm.link.load(${built_in if source == 'built_in' else path})
        % endif
        nfdm.controls.announce_setup(self)
    make: <%! from gnuradio.nfdm._python_templates import qualify_callbacks %><% qualify_callbacks(id) %>
    callbacks:
    - <%! from gnuradio.nfdm._python_templates import remade %>${remade(id)}

# Blocks are given the variable's value itself, so in C++ it is an empty string.
cpp_templates:
    var_make: ${id};

documentation: |-
    Describes spans of fibre with their amplifiers. Give this block's ID as the Link of the other blocks.

    Beta2: solitons and carriers need it to be negative on average, which is anomalous dispersion.
    Time scale: one normalised time unit lasts this long.
    Unusual values: a value that no ordinary fibre has, such as gamma per metre, is refused unless this is on.
    Data sheet: these values overrule those typed, as in {"dispersion_ps_per_nm_km": 17, "effective_area_um2": 80}.
    Profiles: give equally spaced values along a span. The gain profile is the power under Raman gain, from 0 dB on; the others are factors.
    Span changes: give a dict for each span in turn, such as [{"span_km": 60}, {"span_km": 90}].
    Filters: give the full width at half power, or 0 for none.
    Random rotation, PMD: these act on two polarisations. Burst Sync and Packet Receiver undo them.

file_format: 1
