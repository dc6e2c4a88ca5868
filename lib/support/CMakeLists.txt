# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  fft.cc
  files.cc
  interruption.cc
  json.cc
  linear_algebra.cc
  task_queue.cc
  text.cc
  thread_team.cc)
