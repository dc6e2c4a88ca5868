// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/pipeline.h"

/*! \file
 * Makes a rule's LLRs honest. An LLR of size L promises an error with the chance
 * 1 / (1 + e^L). A rule that ignores the covariance, or meets tails that no Gaussian has,
 * breaks that promise, mostly by one factor. So each rule decides known pulses, and its
 * LLRs get the factor under which they promise as many errors as they make.
 */

namespace gr::nfdm {

//! A rule's LLRs on known pulses, each positive if it is right.
class llr_sample
{
public:
    //! Decides `count` pulses at the pipeline's level.
    void add(pipeline& line,
             pipeline::prepared_rule& rule,
             const cfloat* x,
             const std::uint8_t* bits,
             std::size_t count);

    //! An erased bit counts too.
    double failures() const { return d_errors + d_erasures; }
    const std::vector<float>& values() const { return d_values; }

    //! The information that is lost, in nats.
    double loss() const;

    //! The honest factor. Where errors are few it stays near `prior`, more so if `firm`.
    double scale(double prior, bool firm) const;

    //! Whether they keep their promise as they are.
    bool honest() const;

private:
    double promised(double scale) const;

    std::vector<float> d_values;
    double d_errors = 0;
    double d_erasures = 0;
};

//! The factors of a rule at all noise levels: a trained model's, or from simulated
//! pulses.
llr_scales calibrate(const channel_model& channel, std::size_t rule);

} // namespace gr::nfdm
