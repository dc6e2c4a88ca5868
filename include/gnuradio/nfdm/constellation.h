// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/types.h>

#include <cstdint>

namespace gr::nfdm {

/*! \file
 * Constellations for b. Each is a list of points in the order of their labels.
 */

//! The largest number of points in one constellation.
constexpr std::size_t max_points = 256;

//! Returns concentric rings, each with equally spaced phases that start at zero. A label
//! is the Gray code of the ring's index in `radii`, followed by the Gray code of the
//! phase.
NFDM_API cvector ring_constellation(const std::vector<double>& radii,
                                    std::int64_t phases);

//! Returns square or rectangular QAM of unit mean power, with Gray labels on the real and
//! the imaginary part.
NFDM_API cvector qam_constellation(std::int64_t order);

/*!
 * Returns a geometrically shaped constellation of unit mean power, with 16 to 256 points.
 * The points are moved to maximise the GMI in white noise at this SNR, which takes up to
 * a few seconds. Bits stay uniform.
 * \param peak_penalty the GMI in nats that is given up for a fall of the mean of |s|^4 by
 * 1. The default suits carriers, whose peaks the window distorts.
 * \param corner_reward the same for a fall of the mean of s^4 by 1. It gives the
 * constellation corners, from which a receiver finds the carrier phase.
 */
NFDM_API cvector shaped_constellation(std::int64_t order,
                                      double snr_db,
                                      double peak_penalty = 0.15,
                                      double corner_reward = 0.1);

//! Returns the same points, reordered so that the labels of near neighbours differ in few
//! bits.
NFDM_API cvector gray_labelled(const cvector& points);

} // namespace gr::nfdm
