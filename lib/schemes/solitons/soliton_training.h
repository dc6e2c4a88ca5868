// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/soliton_model.h"

namespace gr::nfdm {

/*!
 * Trains the model of an alphabet on received pulses.
 *
 * schemes/solitons/learning.h estimates the means and covariances. This function runs
 * detectors before and after that step. They check that the bits belong to the pulses,
 * discard the estimates if they raise the error count significantly, and calibrate the
 * LLRs.
 */
std::shared_ptr<const soliton_model> train_solitons(const soliton_model& analytic,
                                                    const known_pulses& pulses,
                                                    std::optional<double> noise_variance);

} // namespace gr::nfdm
