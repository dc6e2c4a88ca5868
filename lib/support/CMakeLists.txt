# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  fft.cc
  files.cc
  instruction_set.cc
  json.cc
  linear_algebra.cc
  text.cc
  thread_team.cc)
# It lists the instruction sets that the kernels were built for.
set_source_files_properties(instruction_set.cc PROPERTIES COMPILE_DEFINITIONS "${nfdm_dispatch}"
                            SKIP_UNITY_BUILD_INCLUSION ON)
