// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/residuals.h"

namespace gr::nfdm {

/*! \file
 * The mean and the spread of each point of a free constellation. A spread compares the
 * point's deviations with its hypothesis's, both given the coordinates that are decided
 * before them.
 */

//! From the covariances of first order, which depend on a point's radius.
void predict_points(hypothesis_set& set, const std::optional<link>& fiber);

/*!
 * From known pulses, by empirical Bayes as in training.h. Neighbours, for one, disturb
 * the outer rings most. \param residuals about the set's present means
 */
void learn_points(hypothesis_set& set,
                  const std::vector<residual>& residuals,
                  double noise_variance);

} // namespace gr::nfdm
