# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_soliton_modulator
label: Soliton Modulator
category: '[NFDM]'
flags: [python]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.soliton_modulator(${alphabet})

documentation: |-
    Turns bits into pulses.

    bits: one to a byte, most significant first. A bit's tags move to the first sample of its pulse.

file_format: 1
