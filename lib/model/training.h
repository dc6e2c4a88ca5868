// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/residuals.h"

namespace gr::nfdm {

struct training_options {
    std::optional<double> noise_variance; //!< of the receiver; estimated if absent
    double floor;                         //!< the least level, which stands for rounding
    double link_variance = 0;
    bool means_only = false;
};

/*!
 * Moves a set's means and covariances towards what known pulses show, by empirical Bayes.
 *
 * All hypotheses with the same count of eigenvalues first share one shift of the means
 * and one distortion of the covariances, so that a symbol that was never sent learns from
 * the others. Each then takes as much of its own statistics as the scatter between
 * hypotheses shows to be more than chance. Every weight is signal / (signal + sampling
 * noise), after Ledoit and Wolf; where theory was right, it stays.
 *
 * \return the receiver's noise variance that was given or found
 */
double learn(hypothesis_set& set,
             const std::vector<residual>& residuals,
             const training_options& options);

} // namespace gr::nfdm
