# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  fft.cc
  files.cc
  instruction_set.cc
  json.cc
  text.cc
  thread_team.cc)
