# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  collocation.cc
  continuous_plan.cc
  continuous_spectrum.cc
  covariance.cc
  crowded_solitons.cc
  darboux.cc
  discrete_spectrum.cc
  extrapolator.cc
  fast_peeler.cc
  grid.cc
  instruction_set.cc
  inverse.cc
  layer_peeling.cc
  many_spectra.cc
  multisoliton.cc
  newton.cc
  response_extent.cc
  root_inventory.cc
  scatterer.cc
  sensitivity.cc
  synthesis.cc
  window_ends.cc)
# Boost.Multiprecision takes long to compile, so its file is a unit of its own.
set_source_files_properties(crowded_solitons.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                            COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)
