// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <boost/math/special_functions/sinc.hpp>

namespace gr::nfdm {

/*!
 * A low-pass filter's tap at t samples from its middle, in a Blackman window of `length`.
 * It goes from passing to 74 dB down within 2.75 / length on either side of `cutoff`.
 */
inline double windowed_sinc(double t, double cutoff, double length)
{
    const double angle = 2 * pi * t / length;
    return 2 * cutoff * boost::math::sinc_pi(2 * pi * cutoff * t) *
           (0.42 + 0.5 * std::cos(angle) + 0.08 * std::cos(2 * angle));
}

//! One such filter for each of `phases` + 1 delays from 0 to 1, with a gain of 1 at DC.
inline matrix<float> delay_filters(std::size_t phases, std::size_t taps, double cutoff)
{
    matrix<float> filters(phases + 1, taps);
    const auto length = static_cast<double>(taps);
    for (std::size_t d = 0; d <= phases; ++d) {
        const double middle =
            length / 2 - 1 + static_cast<double>(d) / static_cast<double>(phases);
        double sum = 0;
        for (std::size_t i = 0; i < taps; ++i) {
            sum += filters(d, i) = static_cast<float>(
                windowed_sinc(static_cast<double>(i) - middle, cutoff, length));
        }
        for (std::size_t i = 0; i < taps; ++i) {
            filters(d, i) /= static_cast<float>(sum);
        }
    }
    return filters;
}

} // namespace gr::nfdm
