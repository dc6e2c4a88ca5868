// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/channel_model.h"

#include <cmath>

/*!
 * \file
 * Calibrates a decision rule's LLRs. An LLR of magnitude L predicts an error with the
 * probability 1 / (1 + e^L). If a rule ignores the covariance, or the errors have
 * non-Gaussian tails, its LLRs are wrong, mostly by a single factor. So each rule is run
 * on known pulses, and its LLRs are scaled until they predict as many errors as occur.
 */

namespace gr::nfdm {

//! Collects a rule's LLRs on known pulses, signed so that correct decisions are positive.
class llr_sample
{
public:
    void add(const std::vector<float>& llrs, const std::uint8_t* bits);

    //! Returns the count of bits that are wrong or erased.
    double failures() const { return d_errors + d_erasures; }
    const std::vector<float>& values() const { return d_values; }

    //! Returns the total cross-entropy of the LLRs, in nats.
    //! \param most the limit for one bit
    double loss(double most = HUGE_VAL) const;
    double errors() const { return d_errors; }

    //! Returns the factor under which the LLRs predict the observed count of errors. With
    //! few errors it stays near `prior`, and more so if `firm` is set.
    double scale(double prior, bool firm) const;

    //! Returns whether the unscaled LLRs already predict the count of errors.
    bool is_calibrated() const;

private:
    double predicted_errors(double scale) const;

    std::vector<float> d_values;
    double d_errors = 0;
    double d_erasures = 0;
};

//! Corrections to the LLRs of the Gaussian model, estimated from known pulses.
struct llr_correction {
    //! The factor on the LLRs that allows for tails heavier than Gaussian ones.
    double tail_scale = 1;
    //! A further factor for overfitting: the covariances fit their training pulses better
    //! than they will fit new ones.
    double optimism = 1;
};

//! What calibration needs to know about a rule.
struct calibration_plan {
    //! The time to decide one pulse in nanoseconds, or zero if the rule's LLRs need no
    //! calibration.
    double cost;
    llr_correction learnt{};
};

//! Calibration decides pulses in batches of this size, and spends about step_nanoseconds
//! on each noise variance.
constexpr std::size_t calibration_batch = 64;
constexpr double step_nanoseconds = 3e7;

//! Measures a rule's LLR factors over the whole range of noise variances, on simulated
//! pulses.
llr_scales simulate_scales(const channel_model& channel,
                           std::size_t rule,
                           const calibration_plan& plan);

//! Interpolates the factor linearly on log-log axes. Outside the table it is constant.
float scale_at(const llr_scales& scales, double noise);

} // namespace gr::nfdm
