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
 * If many of those errors have large LLRs, the LLRs are also limited.
 */

namespace gr::nfdm {

//! Corrections to the LLRs of the Gaussian model, estimated from known pulses.
struct llr_correction {
    //! The factor on the LLRs that allows for tails heavier than Gaussian ones.
    double tail_scale = 1;
    //! A further factor for overfitting: the covariances fit their training pulses better
    //! than they will fit new ones.
    double optimism = 1;
};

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

    //! Returns the likeliest map with a limit if that fits clearly better than this
    //! factor alone, and otherwise the factor.
    llr_map limited(double scale) const;
    //! Returns the map for a Gaussian model that was learnt from these pulses.
    llr_map corrected(const llr_correction& learnt) const;

    //! Returns whether the unscaled LLRs already predict the count of errors.
    bool is_calibrated() const;

private:
    struct pool {
        double count, mean;
    };

    std::vector<pool> pooled() const;
    static double predicted_errors(const std::vector<pool>& pools, double scale);

    std::vector<float> d_values;
    double d_errors = 0;
    double d_erasures = 0;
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

//! Measures a rule's calibration over the whole range of noise variances, on simulated
//! pulses.
llr_maps simulate_maps(const channel_model& channel,
                       std::size_t rule,
                       const calibration_plan& plan);

//! Interpolates the factor's logarithm and the limit's inverse against the logarithm of
//! the noise. Outside the table they are constant.
llr_map map_at(const llr_maps& maps, double noise);

} // namespace gr::nfdm
