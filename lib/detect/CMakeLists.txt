# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  demodulator.cc
  fit_monitor.cc
  noise_estimator.cc
  pipeline.cc
  rule.cc
  search_plan.cc
  spectrum_rules.cc
  waveform_rule.cc
  write.cc)
