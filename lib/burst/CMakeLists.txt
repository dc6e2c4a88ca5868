# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  acquisition.cc
  burst_format.cc
  clip_detector.cc
  framer.cc
  impairment_fit.cc
  resampler.cc
  sample_history.cc
  synchronizer.cc
  tracker.cc)
