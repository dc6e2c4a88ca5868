# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  calibration.cc
  carrier_pipeline.cc
  continuous_detector.cc
  demodulator.cc
  fit_monitor.cc
  joint_rule.cc
  noise_estimator.cc
  pipeline.cc
  rule.cc
  search_plan.cc
  short_list.cc
  soliton_detector.cc
  spectrum_rules.cc
  train.cc
  waveform_rule.cc
  write.cc)
