// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/link_simulator.h"
#include "kernels/carrier_refinement.h"

namespace gr::nfdm {

class carrier_model;

//! What theory omits about the received points of carriers: filters, lumped gain,
//! truncation by the window, the neighbouring pulses, and real hardware.
struct carrier_statistics {
    //! Each point's complex gain, from the sent to the mean received value.
    std::vector<cfloat> gains;
    //! The white noise variance that would explain each point's scatter, less the
    //! variance that was present.
    std::vector<float> excess;
    kernels::refinement refinement{};
};

/*!
 * Estimates the statistics from known pulses.
 * \param weighted whether they are for the model's weighting, or for the unweighted fit
 * \param noise_variance the receiver's noise in the pulses
 */
carrier_statistics learn_statistics(const carrier_model& expected,
                                    bool weighted,
                                    const known_pulses& pulses,
                                    double noise_variance);

//! Estimates them on the simulated link or, without one, in white noise.
carrier_statistics simulate_statistics(const carrier_model& expected, bool weighted);

/*!
 * Returns the largest LLR that can be trusted, which is infinite if pulses without noise
 * have no errors.
 *
 * The window cuts off the tails of the strongest pulses, and moves a few of their points
 * much further than noise would. A decoder cannot overturn such a bit if its LLR is that
 * of Gaussian noise, so a clean channel would lose more packets than a noisy one.
 */
float llr_limit(const carrier_model& expected, bool weighted);

} // namespace gr::nfdm
