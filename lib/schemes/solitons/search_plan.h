// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/root_plan.h"
#include <gnuradio/nfdm/alphabet.h>

/*!
 * \file
 * Plans the search for the eigenvalues, the roots of a(lambda), in an alphabet's pulses.
 *
 * If the symbols are similar, every search starts from their mean eigenvalues. Otherwise
 * a(lambda) is first evaluated at a few points, called probes, and the search starts from
 * the symbol that best explains those values.
 */

namespace gr::nfdm {

//! A common start is used if every eigenvalue lies within this fraction of the distance
//! from its starting point to the next root or pole. Below a third, each eigenvalue is
//! more than twice as close to its own starting point as to any other.
constexpr double start_reach = 0.3;

//! Probes are added until every eigenvalue's Blaschke factor at some probe is below
//! probe_gap in magnitude. Then |a|^2 there is at most 0.04, well below
//! kernels::missing_root_share. For K eigenvalues, the first 2 K probes may be as close
//! as first_probe_gap, which is how far noise moves a factor at a useful SNR.
constexpr double probe_gap = 0.2;
constexpr double first_probe_gap = 0.05;

//! The assumed standard deviation of each Blaschke factor of a(lambda) under noise. It
//! only sets the weights of the probes.
constexpr double factor_spread = 0.1;

kernels::search_plan plan_search(const alphabet& symbols, std::size_t decimation = 1);

} // namespace gr::nfdm
