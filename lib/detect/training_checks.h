// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/calibration.h"

//! \file
//! Runs a detector on known pulses, as the training of every scheme does.

namespace gr::nfdm {

//! Returns pulses with white noise added.
std::vector<cfloat>
with_noise(std::vector<cfloat> x, double variance, std::uint64_t seed = 0);

//! Returns the uncalibrated LLRs of the first `count` pulses under the rule of this name.
llr_sample decide_known(const channel_model& channel,
                        const char* name,
                        std::optional<double> variance,
                        const known_pulses& pulses,
                        std::size_t count);

//! Returns the receiver's noise variance, as the detector estimates it.
double estimated_noise(const channel_model& channel, const known_pulses& pulses);

//! Throws if the untrained detector's bits match the known bits far better after a shift.
void require_no_slip(const channel_model& analytic, const known_pulses& pulses);

//! Throws if so many bits are wrong in any part of the pulses that they cannot belong to
//! them.
void require_decodable(const llr_sample& seen, std::size_t pulses);

} // namespace gr::nfdm
