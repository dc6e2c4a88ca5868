// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/rate_converter.h"

#include "burst/windowed_sinc.h"
#include "kernels/filter.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr std::size_t outputs_per_run = 256;

// The nearest of these delays to an output sample errs by 62 dB or less within the band.
constexpr double phases_per_sample = 1024;

} // namespace

rate_converter::rate_converter(double ratio, std::size_t channels)
    : d_ratio(ratio),
      d_filters(delay_filters(
          static_cast<std::size_t>(phases_per_sample / std::max(ratio, 1.0)),
          16 * static_cast<std::size_t>(
                   std::ceil(taps_per_sample * std::max(ratio, 1.0) / 16)),
          0.5 / std::max(ratio, 1.0))),
      d_input(1U << 15U, channels),
      d_raw(static_cast<std::size_t>(outputs_per_run * ratio) + d_filters.cols() + 2),
      d_run(outputs_per_run * channels)
{
}

bool rate_converter::pump(sample_history& out, bool ended)
{
    const auto half = static_cast<std::int64_t>(d_filters.cols() / 2);
    const auto phases = static_cast<double>(d_filters.rows() - 1);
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
            d_input.read(static_cast<std::int64_t>(first) - half + 1,
                         d_raw.size(),
                         d_raw.data(),
                         c);
            for (std::size_t i = 0; i < count; ++i) {
                const double offset = place(i) - first;
                const auto whole = static_cast<std::size_t>(offset);
                const auto phase = static_cast<std::size_t>(
                    std::lround((offset - static_cast<double>(whole)) * phases));
                d_run[i * d_input.channels() + c] = kernels::weighted_sum(
                    &d_raw[whole], &d_filters(phase, 0), d_filters.cols());
            }
        }
        if (out.append(d_run.data(), count) == 0) { // it makes room only once it is full
            return false;
        }
    }
    return true;
}

} // namespace gr::nfdm
