// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/likelihood.h"

namespace gr::nfdm::kernels {

/*!
 * Points are weighed under this many hypotheses, the likeliest by their eigenvalues. That
 * covers a pulse on the boundary in two coordinates at once. Where links are usable each
 * boundary is near for one pulse in twenty, so three at once are rarer than errors are.
 */
constexpr std::size_t point_candidates = 4;

//! match_hypotheses() for models with constellations. Its cost is that of the hypotheses
//! plus that of each constellation.
void match_points(const gaussian_models& models,
                  const root_rows* roots,
                  std::size_t count,
                  const row* imposed,
                  row* costs,
                  best_match& out);

} // namespace gr::nfdm::kernels
