// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/find_roots.h"
#include <gnuradio/nfdm/alphabet.h>

namespace gr::nfdm {

//! One start serves a symbol whose roots lie within this share of the gap to the next
//! root or pole. Below a third, each is more than twice as near its own start as any
//! other.
constexpr double start_reach = 0.3;

//! Probes are added until every eigenvalue is this near one, as a Blaschke factor. Then
//! |a|^2 there is at most 0.04, well below kernels::missing_root_share. The first 2 K may
//! lie as close as noise moves a factor at a useful SNR, half of factor_spread.
constexpr double probe_gap = 0.2;
constexpr double first_probe_gap = 0.05;

//! How far noise is taken to move each factor of a. It only weighs the probes.
constexpr double factor_spread = 0.1;

//! Roots below this share of the alphabet's lowest height count as noise. A symbol is
//! mistaken at half its height already, so dropping a root at half of that costs nothing.
constexpr double noise_height = 0.25;

//! The search begins on a grid where the pulses' peak plus frequency, times dt, is at
//! most this. Eigenvalues are then right to 1% of their height, within
//! kernels::polishing_step.
constexpr double coarsest_rate = 0.55;
constexpr std::size_t most_stride = 8;

kernels::search_plan plan_search(const alphabet& symbols);

} // namespace gr::nfdm
