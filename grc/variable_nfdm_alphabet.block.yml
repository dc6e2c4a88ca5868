# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_nfdm_alphabet
label: NFDM Alphabet
category: '[NFDM]/1 First link'
flags: [show_id, python, cpp]

parameters:
-   id: source
    label: Source
    dtype: enum
    default: built_in
    options: [built_in, file, symbols, product]
    option_labels: [Built in, File, Typed symbols, Product of lists]
    hide: part
-   id: built_in
    label: Name
    dtype: string
    default: grid16
    options: [grid16, grid16_pi, ook3, qpsk7, fast, dense, dual2, robust]
    hide: ${ 'none' if source in ('built_in',) else 'all' }
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if source in ('file',) else 'all' }
-   id: grid
    label: Grid
    dtype: raw
    default: (256, -12.4842, 12.4842)
    hide: ${ 'none' if source in ('symbols', 'product') else 'all' }
-   id: symbols
    label: Symbols
    dtype: raw
    default: '[([0.3j, 0.6j], [1j, -1j]), ([0.4j, 0.7j], [1j, -1j])]'
    hide: ${ 'none' if source in ('symbols',) else 'all' }
-   id: xi
    label: Real parts
    dtype: raw
    default: '[[-0.03, 0.03], [-0.03, 0.03]]'
    hide: ${ 'none' if source in ('product',) else 'all' }
-   id: eta
    label: Imaginary parts
    dtype: raw
    default: '[[0.27, 0.33], [0.57, 0.63]]'
    hide: ${ 'none' if source in ('product',) else 'all' }
-   id: b
    label: b
    dtype: raw
    default: '[1j, -1j]'
    hide: ${ 'none' if source in ('product',) else 'all' }
-   id: psk
    label: PSK order
    dtype: int
    default: '1'
    hide: ${ 'none' if source in ('symbols', 'product') else 'all' }
-   id: constellations
    label: Constellations
    dtype: raw
    default: None
    hide: ${ 'part' if source in ('symbols', 'product') else 'all' }
-   id: on_ratio
    label: On the ratio
    dtype: bool
    default: 'False'
    hide: ${ 'part' if source in ('symbols', 'product') else 'all' }
# Companion's C++ output takes each variable's type from a parameter of this name.
-   id: value
    dtype: string
    default: ''
    hide: all

value: >-
    ${ nfdm.alphabet.load(built_in) if source == 'built_in'
    else nfdm.alphabet.load(path) if source == 'file'
    else nfdm.alphabet(nfdm.grid(*grid), symbols, psk, constellations, on_ratio) if source == 'symbols'
    else nfdm.alphabet.product(nfdm.grid(*grid), xi, eta, b, psk, constellations, on_ratio) }

templates:
    imports: from gnuradio import nfdm
    var_make: |-
        % if source == 'built_in':
        self.${id} = ${id} = nfdm.alphabet.load(${built_in})
        % elif source == 'file':
        self.${id} = ${id} = nfdm.alphabet.load(${path})
        % elif source == 'symbols':
        self.${id} = ${id} = nfdm.alphabet(nfdm.grid(*${grid}), ${symbols}, ${psk}, ${constellations}, ${on_ratio})
        % else:
        self.${id} = ${id} = nfdm.alphabet.product(nfdm.grid(*${grid}), ${xi}, ${eta}, ${b}, ${psk}, ${constellations}, ${on_ratio})
        % endif
    make: <%! from gnuradio.nfdm._python_templates import qualify_callbacks %><% qualify_callbacks(id) %>
    callbacks:
    - <%! from gnuradio.nfdm._python_templates import remade %>${remade(id)}

# Blocks are given the variable's value itself, so in C++ it is an empty string.
cpp_templates:
    var_make: ${id};

documentation: |-
    Defines the set of pulses that a link may send. Start with the built-in name grid16, and give this block's ID as the Alphabet of the other blocks.

    Grid: give (samples, t_min, t_max) of a pulse's time window.
    Symbols: give a pair (eigenvalues, b) for each symbol. Their number must be a power of two.
    Real parts, Imaginary parts: give one list for each eigenvalue. Every combination is a symbol, with Gray labels.
    PSK order: with order M, the phase of each b is also rotated by a multiple of 2 pi / M.
    Constellations: in place of PSK, give a list of points for each b or one for all, such as [nfdm.ring_constellation([0.8, 1.25], 8)] or [nfdm.qam_constellation(16)].
    For two polarisations, give each b as a pair of x and y. On the ratio: every second constellation then modulates b_y / b_x.

file_format: 1
