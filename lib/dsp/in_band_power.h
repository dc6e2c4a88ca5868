// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <Eigen/Core>

#include <array>
#include <numeric>

namespace gr::nfdm {

inline constexpr std::array<float, 8> in_band_taper{ 0.2F, 0.55F, 0.85F, 1,
                                                     1,    0.85F, 0.55F, 0.2F };

/*!
 * Estimates the noise variance per sample from the noise within the pulses' band.
 *
 * Tapered sums of eight samples act as a low-pass filter. They measure the noise that
 * affects the pulses, behind any receive filter that passes 0.15 of the sample rate to
 * either side. The component of `received` along `sent`, at any gain and phase, is signal
 * and is projected out.
 *
 * \param stride the distance in memory between consecutive samples, in both arrays
 */
inline double in_band_power(const cfloat* received,
                            const cfloat* sent,
                            std::size_t count,
                            std::size_t stride = 1)
{
    const std::size_t width = std::min<std::size_t>(8, count / 2);
    const std::size_t sums = count / width;
    constexpr const auto& taper = in_band_taper;
    const float* weights = taper.data();
    const double power = std::inner_product(weights, weights + width, weights, 0.0);
    // Each weight applies to a real and an imaginary part.
    const Eigen::Array44f twice =
        Eigen::Array<float, 1, 8>::Map(weights).replicate<2, 1>().reshaped(4, 4);
    double energy = 0;
    double sent_energy = 0;
    cdouble overlap;
    for (std::size_t n = 0; n < sums * width; n += width) {
        const auto tapered = [&](const cfloat* x) {
            if (width == taper.size() && stride == 1) { // the usual case, in SIMD
                const Eigen::Array4f pairs =
                    (Eigen::Array44f::Map(reinterpret_cast<const float*>(x + n)) * twice)
                        .rowwise()
                        .sum();
                return cdouble(pairs[0] + pairs[2], pairs[1] + pairs[3]);
            }
            cfloat sum;
            for (std::size_t i = 0; i < width; ++i) {
                sum += weights[i] * x[(n + i) * stride];
            }
            return cdouble(sum);
        };
        const cdouble e = tapered(received);
        const cdouble s = tapered(sent);
        energy += std::norm(e);
        sent_energy += std::norm(s);
        overlap += product(std::conj(s), e);
    }
    return sent_energy > 0 ? (energy - std::norm(overlap) / sent_energy) /
                                 (static_cast<double>(sums - 1) * power)
                           : energy / (static_cast<double>(sums) * power);
}

} // namespace gr::nfdm
