// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>
#include <gnuradio/nfdm/link.h>

#include <optional>

namespace gr::nfdm {

/*!
 * The symbol error rate that the covariances predict, without simulating.
 *
 * It unites the errors between pairs of symbols, each from the saddle-point
 * approximation. The theory is of first order, so it turns optimistic where eigenvalues
 * nearly collide.
 *
 * \param rule "gaussian" or "euclidean"
 */
NFDM_API double predict_error_rate(const alphabet& symbols,
                                   double noise_variance,
                                   const std::string& rule = "gaussian",
                                   const std::optional<link>& fiber = std::nullopt);

} // namespace gr::nfdm
