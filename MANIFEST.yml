title: gr-nfdm
brief: Nonlinear frequency-division multiplexing, with data on the eigenvalues of multi-solitons
tags: [optical, fibre, soliton, nonlinear Fourier transform, sdr]
author: [The gr-nfdm project]
copyright_owner: [The gr-nfdm project]
license: GPL-3.0-or-later
gr_supported_version: ["3.10"]
description: |-
  Modulates multi-soliton pulses, simulates fibre links, synchronises bursts from radios, and
  decides each pulse in real time with the analytic covariance of its nonlinear spectrum.
