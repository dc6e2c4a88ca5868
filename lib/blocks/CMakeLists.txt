# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  awgn.cc
  block_support.cc
  burst_framer.cc
  burst_sync.cc
  burst_tags.cc
  eigenvalue_detector.cc
  eigenvalue_probe.cc
  error_rate.cc
  fiber.cc
  soliton_modulator.cc
  soliton_source.cc)
# GNU Radio's headers take far longer to compile than the blocks, so they are read once.
set_target_properties(nfdm-blocks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
