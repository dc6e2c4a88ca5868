// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/filter.h"
#include "support/numbers.h"

#include <boost/math/special_functions/sinc.hpp>

//! \file
//! Windowed-sinc filters, and polyphase interpolation between samples.

namespace gr::nfdm {

//! Returns the tap of a low-pass filter at t samples from its centre, with a Blackman
//! window of `length` samples. The transition from the passband to an attenuation of 74
//! dB extends 2.75 / length to either side of `cutoff`.
inline double windowed_sinc(double t, double cutoff, double length)
{
    const double angle = 2 * pi * t / length;
    return 2 * cutoff * boost::math::sinc_pi(2 * pi * cutoff * t) *
           (0.42 + 0.5 * std::cos(angle) + 0.08 * std::cos(2 * angle));
}

/*!
 * A polyphase bank of windowed-sinc filters, which interpolates a signal between its
 * samples.
 *
 * Position zero is the sample at index lead() of the input buffer. Positions are rounded
 * to the nearest of the bank's phases.
 */
class interpolator
{
public:
    interpolator(std::size_t phases, std::size_t taps, double cutoff)
        : d_filters(phases + 1, taps)
    {
        const auto length = static_cast<double>(taps);
        for (std::size_t d = 0; d <= phases; ++d) {
            const double middle =
                length / 2 - 1 + static_cast<double>(d) / static_cast<double>(phases);
            double sum = 0;
            for (std::size_t i = 0; i < taps; ++i) {
                sum += d_filters(d, i) = static_cast<float>(
                    windowed_sinc(static_cast<double>(i) - middle, cutoff, length));
            }
            for (std::size_t i = 0; i < taps; ++i) {
                d_filters(d, i) /= static_cast<float>(sum);
            }
        }
    }

    std::size_t taps() const { return d_filters.cols(); }
    std::int64_t lead() const { return static_cast<std::int64_t>(taps() / 2) - 1; }

    //! Interpolates at one position, which must not be negative.
    cfloat at(const cfloat* in, double position) const
    {
        const auto whole = static_cast<std::size_t>(position);
        return kernels::weighted_sum(
            in + whole, filter_for(position - static_cast<double>(whole)), taps());
    }

    //! Interpolates at `fraction`, `fraction` + 1 and so on. The filters must have
    //! kernels::filter_taps taps, and `count` must be a multiple of 16.
    void run_from(const cfloat* in, double fraction, cfloat* out, std::size_t count) const
    {
        kernels::filter(in, filter_for(fraction), out, count);
    }

private:
    const float* filter_for(double fraction) const
    {
        return &d_filters(
            std::lround(fraction * static_cast<double>(d_filters.rows() - 1)), 0);
    }

    matrix<float> d_filters;
};

} // namespace gr::nfdm
