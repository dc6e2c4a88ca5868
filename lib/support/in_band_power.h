// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <array>
#include <numeric>

namespace gr::nfdm {

/*!
 * Tapered sums of eight samples see the noise that the pulses do, also behind a receive
 * filter. What `sent` explains, at any gain and phase, is not noise, and is projected
 * out.
 */
inline double in_band_power(const cfloat* received, const cfloat* sent, std::size_t count)
{
    const std::size_t width = std::min<std::size_t>(8, count / 2);
    const std::size_t sums = count / width;
    constexpr std::array<float, 8> taper{ 0.2F, 0.55F, 0.85F, 1, 1, 0.85F, 0.55F, 0.2F };
    const float* weights = taper.data();
    const double power = std::inner_product(weights, weights + width, weights, 0.0);
    double energy = 0;
    double sent_energy = 0;
    cdouble overlap;
    for (std::size_t n = 0; n < sums * width; n += width) {
        const cdouble e =
            std::inner_product(weights, weights + width, received + n, cfloat());
        const cdouble s =
            std::inner_product(weights, weights + width, sent + n, cfloat());
        energy += std::norm(e);
        sent_energy += std::norm(s);
        overlap += std::conj(s) * e;
    }
    return sent_energy > 0 ? (energy - std::norm(overlap) / sent_energy) /
                                 (static_cast<double>(sums - 1) * power)
                           : energy / (static_cast<double>(sums) * power);
}

} // namespace gr::nfdm
