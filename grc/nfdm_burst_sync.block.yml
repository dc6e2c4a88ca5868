# SPDX-License-Identifier: GPL-3.0-or-later
id: nfdm_burst_sync
label: Burst Sync
category: '[NFDM]'
flags: [python]

parameters:
-   id: alphabet
    label: Alphabet
    dtype: raw
    default: nfdm.alphabet.load("grid16")
-   id: pulses_per_burst
    label: Pulses per burst
    dtype: int
    default: '256'
-   id: frequency_offset
    label: Frequency offset
    dtype: real
    default: '0'

asserts:
- ${ hasattr(alphabet, "bits_per_pulse") }
- ${ 1 <= pulses_per_burst <= 2**24 // alphabet.grid.samples }
- ${ -0.3 <= frequency_offset <= 0.3 }

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex
-   domain: message
    id: burst
    optional: true

templates:
    imports: from gnuradio import nfdm
    make: |-
        nfdm.burst_sync(${alphabet}, ${pulses_per_burst}, ${frequency_offset})

documentation: |-
    Finds the bursts of Burst Framer, and removes delay, gain, carrier, DC and clock errors. The output is the payload alone, ready for Eigenvalue Detector.

    Frequency offset: the framer's.

    burst: a dictionary of each burst's estimates. They are also tags on its first sample.

file_format: 1
