// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"

#include <complex>
#include <vector>

namespace gr::nfdm::kernels {

//! Where a continuous spectrum is measured.
struct continuous_plan {
    std::size_t samples = 0;
    float dt = 0;
    bool reflection = false;
    std::vector<float> mu; //!< xi dt
    //! Multiplies the value there, whose time counts from the last sample.
    std::vector<std::complex<float>> turns;

    std::size_t scratch_rows(bool with_covariance) const
    {
        return 4 * samples + (with_covariance ? 2 * mu.size() * jacobian_stride() : 0);
    }
    //! Rows that lay a power of two apart would evict each other from the caches.
    std::size_t jacobian_stride() const { return 2 * samples + 6; }
};

//! That of a tile of pulses.
struct continuous_rows {
    std::vector<row> values; //!< the real and the imaginary part at each xi
    //! Of those, in white noise, as a lower triangle. It is the identity for a weak
    //! pulse.
    std::vector<row> covariance;
    row usable{}; //!< 1 if the pulse is finite, not silent and not huge; else 0
};

/*!
 * b or b / a of up to tile_pulses consecutive pulses. On request, the covariance of
 * b too: with v the left Jost solution before a kick s, and r the last row of the product
 * of all steps after it, db = r_1 v_2 ds - r_2 v_1 ds*.
 */
void measure_continuous(const continuous_plan& plan,
                        const std::complex<float>* pulses,
                        std::size_t count,
                        bool with_covariance,
                        row* scratch,
                        continuous_rows& out);

} // namespace gr::nfdm::kernels
