# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  awgn.cc
  block_support.cc
  burst_framer.cc
  burst_sync.cc
  burst_tags.cc
  eigenvalue_detector.cc
  eigenvalue_probe.cc
  error_correction.cc
  error_rate.cc
  fiber.cc
  in_flight.cc
  link_monitor.cc
  packet_receiver.cc
  packet_transmitter.cc
  prbs_source.cc
  prbs_tester.cc
  soliton_modulator.cc
  soliton_source.cc
  transceiver_ends.cc)
target_link_libraries(nfdm-blocks PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fec)
