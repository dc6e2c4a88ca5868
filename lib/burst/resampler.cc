// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/resampler.h"

#include "burst/rotate.h"

#include <boost/math/special_functions/sinc.hpp>

#include <numeric>

namespace gr::nfdm {
namespace {

constexpr std::size_t run = 256;
constexpr std::size_t delays = 512;
constexpr std::int64_t taps_before = kernels::filter_taps / 2 - 1;

} // namespace

resampler::resampler()
    : d_filters(delays + 1),
      d_raw(run + kernels::filter_taps),
      d_turns(d_raw.size(), cfloat(1)),
      d_filtered(run)
{
    for (std::size_t d = 0; d <= delays; ++d) {
        auto& taps = d_filters[d];
        for (std::size_t i = 0; i < taps.size(); ++i) { // sinc in a Blackman window
            const double t =
                static_cast<double>(i) - taps_before - static_cast<double>(d) / delays;
            const double angle = 2 * pi * t / kernels::filter_taps;
            taps[i] = static_cast<float>(
                boost::math::sinc_pi(pi * t) *
                (0.42 + 0.5 * std::cos(angle) + 0.08 * std::cos(2 * angle)));
        }
        const float sum = std::accumulate(taps.begin(), taps.end(), 0.F);
        for (float& tap : taps) {
            tap /= sum;
        }
    }
}

void resampler::restore(const sample_history& input,
                        const impairments& radio,
                        std::size_t first,
                        std::size_t count,
                        cfloat* out)
{
    if (radio.rate != d_rate) {
        d_rate = radio.rate;
        std::fill(d_turns.begin(), d_turns.end(), cfloat(1));
        rotate(d_turns.data(), d_turns.data(), d_turns.size(), 0, -d_rate);
    }
    for (std::size_t done = 0; done < count; done += run) {
        const std::size_t size = std::min(run, count - done);
        const double half = static_cast<double>(size - 1) / 2;
        const double position =
            radio.position(static_cast<double>(first + done) + half) - half;
        const double whole = std::floor(position);
        input.read(radio.origin + static_cast<std::int64_t>(whole) - taps_before,
                   d_raw.size(),
                   d_raw.data());
        // The carrier goes first, so that the filter works where it is flat.
        const cdouble factor =
            std::polar(1 / radio.gain, -radio.carrier(whole - taps_before));
        kernels::derotate(d_raw.data(),
                          d_raw.size(),
                          radio.mirrored,
                          cfloat(radio.dc),
                          cfloat(factor),
                          d_turns.data());
        const auto& taps = d_filters[std::lround((position - whole) * delays)];
        kernels::filter(d_raw.data(), taps.data(), d_filtered.data(), run);
        std::copy_n(d_filtered.data(), size, out + done);
    }
}

} // namespace gr::nfdm
