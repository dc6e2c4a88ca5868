// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/residuals.h"

/*!
 * \file
 * Estimates the bias and the spread of each constellation point, where points are decided
 * separately from the symbol. A spread is the ratio of the point's standard deviation to
 * its hypothesis's, both conditioned on the coordinates that are decided earlier.
 */

namespace gr::nfdm {

//! Predicts the spreads from the first-order covariances, which depend on a point's
//! radius.
void predict_points(hypothesis_set& set, const std::optional<link>& fiber);

/*!
 * Estimates the biases and spreads from known pulses, by empirical Bayes as in
 * training.h. This captures effects that theory omits, such as interference from
 * neighbouring pulses, which disturbs the outer rings most.
 * \param residuals the errors relative to the set's current means
 * \param by_rings whether the points of each ring are estimated together
 */
void learn_points(hypothesis_set& set,
                  const std::vector<residual>& residuals,
                  double noise_variance,
                  bool by_rings);

} // namespace gr::nfdm
