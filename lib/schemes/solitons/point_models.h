// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/residuals.h"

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

//! Moves each point to the mean of its pulses' ln b, and returns the residuals about
//! those means. It comes before the covariances are learnt, so that they do not take the
//! shifts for scatter.
std::vector<residual>
learn_point_means(hypothesis_set& set, std::vector<residual> residuals, bool by_rings);

/*!
 * Returns whether some ln b scatters more through distortion than through noise of this
 * variance.
 *
 * learn_points() must not run then. Its spreads scale the noise too, and its shifts
 * assume the present correlation between b and the eigenvalues, so both would be wrong in
 * stronger noise.
 */
bool is_distorted(const hypothesis_set& set, double noise_variance);

} // namespace gr::nfdm
