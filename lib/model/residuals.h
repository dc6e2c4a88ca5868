// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/known_pulses.h"

namespace gr::nfdm {

//! How far one known pulse's spectrum lies from its hypothesis's mean.
struct residual {
    std::size_t hypothesis;
    std::vector<double> values;         //!< in the order of covariance.h
    std::vector<std::uint8_t> points{}; //!< the label of each free b
};

//! Of each pulse that has eigenvalues and shows them, in the order of the pulses.
std::vector<residual> measure_residuals(const hypothesis_set& set,
                                        const known_pulses& pulses);

//! Whether the carrier phase stayed the same from the first of these pulses to the last.
bool phase_is_steady(const hypothesis_set& set, const std::vector<residual>& residuals);

/*!
 * Takes each phase to the turn nearest to its usual value, among residuals of one size.
 * Unless the carrier is steady, the phases count from the first.
 */
void unwrap_phases(const coordinates& order, bool steady, std::vector<residual>& group);

//! Leaves out the pulses that a glitch has moved far beyond any noise.
void drop_outliers(std::vector<residual>& group);

} // namespace gr::nfdm
