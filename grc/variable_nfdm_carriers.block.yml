# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_nfdm_carriers
label: NFDM Carriers
category: '[NFDM]/6 Carriers'
flags: [show_id, python, cpp]

parameters:
-   id: source
    label: Source
    dtype: enum
    default: built_in
    options: [built_in, file, typed, physical]
    option_labels: [Built in, File, Normalised values, Physical units]
    hide: part
-   id: built_in
    label: Name
    dtype: string
    default: flat9
    options: [flat9, sinc64, wide, wide_dual, wide_ssmf]
    hide: ${ 'none' if source == 'built_in' else 'all' }
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if source == 'file' else 'all' }
-   id: grid
    label: Grid
    dtype: raw
    default: (256, -4, 4)
    hide: ${ 'none' if source == 'typed' else 'all' }
-   id: count
    label: Count
    dtype: int
    default: '16'
    hide: ${ 'none' if source in ('typed', 'physical') else 'all' }
-   id: spacing
    label: Spacing
    dtype: real
    default: '1.571'
    hide: ${ 'none' if source == 'typed' else 'all' }
-   id: width
    label: Width
    dtype: real
    default: '2'
    hide: ${ 'none' if source == 'typed' else 'all' }
-   id: constellation
    label: Constellation
    dtype: raw
    default: 0.5 * nfdm.qam_constellation(16)
    hide: ${ 'none' if source in ('typed', 'physical') else 'all' }
-   id: spectrum
    label: Spectrum
    dtype: string
    default: reflection
    options: [b, reflection, exponential]
    hide: ${ 'none' if source == 'typed' else 'all' }
-   id: cosine_terms
    label: Cosine terms
    dtype: raw
    default: '[0.5]'
    hide: ${ 'none' if source == 'typed' else 'all' }
-   id: delay
    label: Delay
    dtype: real
    default: '2'
    hide: ${ 'none' if source == 'typed' else 'all' }
-   id: precompensation
    label: Precompensation
    dtype: real
    default: '0'
    hide: ${ 'none' if source == 'typed' else 'all' }
-   id: link
    label: Link
    dtype: raw
    default: nfdm.link()
    hide: ${ 'none' if source == 'physical' else 'all' }
-   id: bandwidth_ghz
    label: Bandwidth (GHz)
    dtype: real
    default: '32'
    hide: ${ 'none' if source == 'physical' else 'all' }
-   id: guard_ns
    label: Guard (ns)
    dtype: real
    default: '0.9'
    hide: ${ 'none' if source == 'physical' else 'all' }
-   id: power_dbm
    label: Launch power (dBm)
    dtype: real
    default: '-6'
    hide: ${ 'none' if source == 'physical' else 'all' }
-   id: taper
    label: Taper
    dtype: real
    default: '0'
    hide: ${ 'none' if source in ('typed', 'physical') else 'all' }
-   id: polarisations
    label: Polarisations
    dtype: int
    default: '1'
    hide: ${ 'none' if source in ('typed', 'physical') else 'all' }
# Companion's C++ output takes each variable's type from a parameter of this name.
-   id: value
    dtype: string
    default: ''
    hide: all

value: >-
    ${ nfdm.carriers(nfdm.grid(*grid), count, spacing, width, constellation, spectrum, cosine_terms,
    delay, precompensation, taper, polarisations) if source == 'typed'
    else nfdm.carriers.from_physical(link, count, bandwidth_ghz, guard_ns, power_dbm, constellation,
    polarisations, taper) if source == 'physical'
    else nfdm.carriers.load(built_in if source == 'built_in' else path) }

templates:
    imports: from gnuradio import nfdm
    var_make: |-
        % if source == 'typed':
        self.${id} = ${id} = nfdm.carriers(nfdm.grid(*${grid}), ${count}, ${spacing}, ${width}, ${constellation}, ${spectrum}, ${cosine_terms}, ${delay}, ${precompensation}, ${taper}, ${polarisations})
        % elif source == 'physical':
        self.${id} = ${id} = nfdm.carriers.from_physical(${link}, ${count}, ${bandwidth_ghz}, ${guard_ns}, ${power_dbm}, ${constellation}, ${polarisations}, ${taper})
        % else:
        self.${id} = ${id} = nfdm.carriers.load(${built_in if source == 'built_in' else path})
        % endif
    make: <%! from gnuradio.nfdm._python_templates import qualify_callbacks %><% qualify_callbacks(id) %>
    callbacks:
    - <%! from gnuradio.nfdm._python_templates import remade %>${remade(id)}

# Blocks are given the variable's value itself, so in C++ it is an empty string.
cpp_templates:
    var_make: ${id};

documentation: |-
    Defines carriers on the continuous spectrum, which are the nonlinear counterpart of OFDM. Give this block's ID as the Carriers of the carrier blocks, and as the Alphabet of the burst and error rate blocks.

    Grid: give (samples, t_min, t_max) of a pulse's time window.
    Spacing: this is measured in xi. A spacing of pi / width makes plain sinc carriers orthogonal.
    Width, Delay: these are the duration and the centre time of a pulse in the linear (low-power) limit.
    Spectrum: |b| must stay below 1. The reflection coefficient b/a has no such limit, but gives the pulse a leading tail. The exponential map allows the highest rates.
    Precompensation: this fraction of a link's evolution is undone in advance.
    Taper: the middle carriers last longer than the outermost ones by this fraction of the width.

    Physical units give sinc carriers under the exponential map, half precompensated for the Link. A pulse lasts Count / Bandwidth plus the Guard.

file_format: 1
