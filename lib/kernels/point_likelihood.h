// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include "kernels/likelihood.h"

/*!
 * \file
 * This kernel makes the joint decision for alphabets that carry constellations on b.
 */

namespace gr::nfdm::kernels {

/*!
 * Constellation points are evaluated only under this many hypotheses, the likeliest by
 * their eigenvalues. That covers a pulse near decision boundaries in two coordinates at
 * once. On a usable link, one pulse in twenty is near any given boundary, so three at
 * once are rarer than errors are.
 */
constexpr std::size_t point_candidates = 4;

//! A phase's cost is its least on this many rings, the likeliest ones: the nearest ring
//! and its two neighbours.
constexpr std::size_t near_rings = 3;
//! Each of those rings needs three rows of scratch memory.
constexpr std::size_t ring_scratch_rows = 3 * near_rings;

//! Implements match_hypotheses() for models with constellations. Its run time grows with
//! the sum of the numbers of hypotheses, rings and phases, rather than their product.
extern kernel<void(const gaussian_models& models,
                   const root_rows* roots,
                   std::size_t count,
                   const row* imposed,
                   row* costs,
                   best_match& out)>
    match_points;

} // namespace gr::nfdm::kernels
