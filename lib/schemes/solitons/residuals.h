// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/link_simulator.h"
#include "schemes/solitons/hypotheses.h"
#include "schemes/solitons/measure_near.h"

/*!
 * \file
 * Measures the spectral errors of known pulses, and prepares them for training.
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

} // namespace gr::nfdm
