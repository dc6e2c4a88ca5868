// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>

namespace gr::nfdm::kernels {

/*!
 * The detector works on tiles of this many pulses, one pulse to a vector lane. No lane
 * ever affects another, so results do not depend on which pulses share a tile.
 */
constexpr std::size_t tile_pulses = 16;

//! The most eigenvalues that the detector follows in one pulse, times its polarisations.
constexpr std::size_t max_roots = 64;

//! One value for each pulse of a tile.
struct alignas(64) row : std::array<float, tile_pulses> {
};

//! One eigenvalue of each pulse of a tile; eta is 0 where there is none.
struct root_rows {
    row xi;
    row eta;
    //! For each polarisation; b is taken about the middle of the window.
    std::array<row, 2> log_abs_b;
    std::array<row, 2> arg_b;
};

} // namespace gr::nfdm::kernels
