# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  carrier_fit.cc
  carrier_refinement.cc
  check_nodes.cc
  compressed_matrix.cc
  continuous.cc
  continuous_covariance.cc
  darboux.cc
  filter.cc
  find_roots.cc
  kerr.cc
  likelihood.cc
  matched_filter.cc
  noise.cc
  peel.cc
  point_likelihood.cc
  scatter.cc
  soft_bits.cc
  target.cc)
# Clang takes many minutes to instrument the inlined loops. The fuzzer is after the parsers, and
# GCC's sanitizers check the kernels.
if(NFDM_SANITIZE MATCHES fuzzer)
  target_compile_options(nfdm-kernels PRIVATE -fno-sanitize=all)
endif()
target_compile_definitions(nfdm-kernels PRIVATE ${nfdm_dispatch})
