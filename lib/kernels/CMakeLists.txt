# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  darboux.cc
  filter.cc
  find_roots.cc
  kerr.cc
  likelihood.cc
  matched_filter.cc
  noise.cc
  point_likelihood.cc
  scatter.cc)
