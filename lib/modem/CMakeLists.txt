# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  convert_rate.cc
  frame_decoder.cc
  frame_format.cc
  frame_lookahead.cc
  header_code.cc
  launch_estimator.cc
  launch_follower.cc
  ldpc.cc
  modem.cc
  modem_file.cc
  modem_receiver.cc
  payload_code.cc
  preamble_search.cc
  simulated_bench.cc
  test_pattern.cc)
