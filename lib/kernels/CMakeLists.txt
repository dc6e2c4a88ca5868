# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  carrier_fit.cc
  continuous.cc
  darboux.cc
  filter.cc
  find_roots.cc
  kerr.cc
  likelihood.cc
  matched_filter.cc
  noise.cc
  peel.cc
  point_likelihood.cc
  scatter.cc)
