# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  error_counts.cc
  hypotheses.cc
  noise_models.cc
  prediction.cc)
