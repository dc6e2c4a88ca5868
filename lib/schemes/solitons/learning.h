// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/hypotheses.h"

/*!
 * \file
 * Estimates the means and covariances of the hypotheses from known pulses, and the bias
 * and the spread of each constellation point where points are decided separately.
 */

namespace gr::nfdm {

//! The difference between one known pulse's measured spectrum and its hypothesis's mean.
struct residual {
    std::size_t hypothesis;
    std::vector<double> values;         //!< in the order of covariance.h
    std::vector<std::uint8_t> points{}; //!< the label of each free b
};

//! Returns the residuals in the order of the pulses. It skips empty symbols, and pulses
//! whose eigenvalues are not found.
std::vector<residual> measure_residuals(const hypothesis_set& set,
                                        const known_pulses& pulses);

//! Returns whether the carrier phase stayed constant over these pulses.
bool phase_is_steady(const hypothesis_set& set, const std::vector<residual>& residuals);

/*!
 * Unwraps each phase to within pi of its circular mean. Unless the carrier phase is
 * `steady`, the phases are then made relative to the first. All residuals in the group
 * must have the same count of coordinates.
 */
void unwrap_phases(const coordinates& order, bool steady, std::vector<residual>& group);

//! Removes the pulses whose error is far larger than noise can explain, as after a
//! glitch.
void drop_outliers(std::vector<residual>& group);

struct training_options {
    //! The receiver's noise variance, which is estimated if absent.
    std::optional<double> noise_variance;
    double floor; //!< the least noise variance, which represents rounding
    double link_variance = 0;
    bool means_only = false;
    //! A simulated channel is known to treat all phases alike, so the points of a ring
    //! share their statistics.
    bool simulated = false;
};

/*!
 * Moves a set's means and covariances towards the sample statistics of known pulses, by
 * empirical Bayes.
 *
 * All hypotheses with the same count of eigenvalues first share one shift of the means
 * and one linear correction of the covariances, so that a symbol that was never sent
 * learns from the others. In a large alphabet, that shift varies smoothly with the
 * eigenvalues. Each hypothesis then moves towards its own statistics, as far as the
 * differences between hypotheses exceed sampling noise. Every shrinkage weight is the
 * share of a difference that is not sampling noise, after Ledoit and Wolf, so theory is
 * kept where the data agree with it.
 *
 * \return the receiver's noise variance, as given or as estimated
 */
double learn(hypothesis_set& set,
             std::vector<residual> residuals,
             const training_options& options);

//! Predicts the points' spreads from the first-order covariances, which depend on a
//! point's radius.
void predict_points(hypothesis_set& set, const std::optional<link>& fiber);

/*!
 * Estimates the biases and spreads from known pulses, by empirical Bayes as in
 * learn(). This captures effects that theory omits, such as interference from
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
