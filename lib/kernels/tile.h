// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>

/*!
 * \file
 * These types hold the detector's data in structure-of-arrays form, for SIMD processing
 * of several pulses at once.
 */

namespace gr::nfdm::kernels {

//! The detector works on batches of this many pulses, called tiles, with one pulse in
//! each SIMD lane. No lane ever affects another, so results do not depend on which pulses
//! share a tile.
constexpr std::size_t tile_pulses = 16;

//! The limit on a pulse's number of eigenvalues times its number of polarisations.
constexpr std::size_t max_roots = 64;

//! One value for each pulse of a tile.
struct alignas(64) row : std::array<float, tile_pulses> {
};

//! One eigenvalue of each pulse of a tile; eta is 0 where there is none.
struct root_rows {
    row xi;
    row eta;
    //! Each has a row per polarisation. The time origin of b is the window's centre.
    std::array<row, 2> log_abs_b;
    std::array<row, 2> arg_b;
    std::array<row, 2> log_slope; //!< the parts of ln(da / dmu), if the plan asks for it
};

} // namespace gr::nfdm::kernels
