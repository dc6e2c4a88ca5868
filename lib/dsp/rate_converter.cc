// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/rate_converter.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr std::size_t outputs_per_run = 256;

// Rounding a delay to the nearest of these phases gives an rms error of -62 dB or less
// within the passband.
constexpr double phases_per_sample = 1024;

} // namespace

rate_converter::rate_converter(double ratio, std::size_t channels)
    : d_ratio(ratio),
      d_interpolator(static_cast<std::size_t>(phases_per_sample / std::max(ratio, 1.0)),
                     16 * static_cast<std::size_t>(
                              std::ceil(taps_per_sample * std::max(ratio, 1.0) / 16)),
                     0.5 / std::max(ratio, 1.0)),
      d_input(1U << 15U, channels),
      d_raw(static_cast<std::size_t>(outputs_per_run * ratio) + d_interpolator.taps() +
            2),
      d_run(outputs_per_run * channels)
{
}

bool rate_converter::pump(sample_history& out, bool ended)
{
    const auto half = static_cast<std::int64_t>(d_interpolator.taps() / 2);

    const auto due = static_cast<std::int64_t>(std::floor(
        static_cast<double>(d_input.end() - (ended ? 0 : half + 1)) / d_ratio));
    while (out.end() < due) {
        const auto place = [&](std::size_t i) {
            return static_cast<double>(out.end() + static_cast<std::int64_t>(i)) *
                   d_ratio;
        };
        const std::size_t count = std::min<std::size_t>(outputs_per_run, due - out.end());
        const double first = std::floor(place(0));
        d_input.release(static_cast<std::int64_t>(first) - half);
        for (std::size_t c = 0; c < d_input.channels(); ++c) {
            d_input.read(static_cast<std::int64_t>(first) - d_interpolator.lead(),
                         d_raw.size(),
                         d_raw.data(),
                         c);
            for (std::size_t i = 0; i < count; ++i) {
                d_run[i * d_input.channels() + c] =
                    d_interpolator.at(d_raw.data(), place(i) - first);
            }
        }
        if (out.append(d_run.data(), count) == 0) { // it frees space only when full
            return false;
        }
    }
    return true;
}

} // namespace gr::nfdm
