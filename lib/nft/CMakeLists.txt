# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  collocation.cc
  continuous_spectrum.cc
  covariance.cc
  darboux.cc
  discrete_spectrum.cc
  extrapolator.cc
  grid.cc
  inverse.cc
  kick_finder.cc
  layer_peeling.cc
  multisoliton.cc
  newton.cc
  root_census.cc
  scatterer.cc
  sensitivity.cc
  synthesis.cc)
