# SPDX-License-Identifier: GPL-3.0-or-later
nfdm_layer(
  filter.cc
  find_roots.cc
  kerr.cc
  likelihood.cc
  noise.cc
  scatter.cc)
