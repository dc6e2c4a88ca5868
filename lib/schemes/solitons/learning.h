// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/residuals.h"

/*!
 * \file
 * Estimates the means and covariances of the hypotheses from known pulses.
 */

namespace gr::nfdm {

struct training_options {
    //! The receiver's noise variance, which is estimated if absent.
    std::optional<double> noise_variance;
    double floor; //!< the least noise variance, which represents rounding
    double link_variance = 0;
    bool means_only = false;
    //! Whether the channel is known to treat all phases alike, as a simulated fibre does.
    //! The points of a ring then share their statistics.
    bool symmetric = false;
};

/*!
 * Moves a set's means and covariances towards the sample statistics of known pulses, by
 * empirical Bayes.
 *
 * All hypotheses with the same count of eigenvalues first share one shift of the means
 * and one linear correction of the covariances, so that a symbol that was never sent
 * learns from the others. Each hypothesis then moves towards its own statistics, as far
 * as the differences between hypotheses exceed sampling noise. Every shrinkage weight is
 * signal / (signal + sampling noise), after Ledoit and Wolf, so theory is kept where the
 * data agree with it.
 *
 * \return the receiver's noise variance, as given or as estimated
 */
double learn(hypothesis_set& set,
             std::vector<residual> residuals,
             const training_options& options);

} // namespace gr::nfdm
