// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/clip_detector.h"

#include "dsp/polarisations.h"

#include <Eigen/Core>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

namespace gr::nfdm {

namespace {

float least_step(const float* parts, std::size_t count)
{
    float least = std::numeric_limits<float>::max();
    for (std::size_t i = 2; i < count; ++i) {
        const float step = std::abs(parts[i] - parts[i - 2]);
        least = step > 0 ? std::min(least, step) : least;
    }
    return least;
}

} // namespace

void clip_detector::report(burst& out)
{
    d_rail = 0;
    d_flat_tops = 0;
    d_sums = {};
    const std::size_t length = d_format.pulse;
    for (std::size_t p = 0; p < std::min(d_format.pulses, kernels::tile_pulses); ++p) {
        const std::size_t each = d_format.polarisations;
        for (std::size_t c = 0; c < each; ++c) {
            d_burst.input.read_raw(
                d_burst.position_of(p), length, d_burst.scratch.data(), c);
            see_raw(d_burst.scratch.data(), length);
        }
        if (d_burst.pulses.matched(p) && !d_expected.linked) {
            see_pulse(planar(&out.payload[p * length * each],
                             each,
                             length,
                             d_burst.scratch.data()),
                      d_burst.pulses.decided(p)[0],
                      length * each);
        }
    }
    out.clipped = clipped(d_state.noise_variance);
}

void clip_detector::see_raw(const cfloat* x, std::size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(x);
    if (Eigen::ArrayXf::Map(parts, static_cast<Eigen::Index>(2 * count))
            .abs()
            .maxCoeff() < d_rail) {
        return;
    }
    // The quantisation step is computed only when a flat top needs it.
    std::optional<float> known_unit;
    const auto unit = [&] {
        if (!known_unit) {
            known_unit = least_step(parts, 2 * count);
        }
        return *known_unit;
    };
    for (std::size_t i = 6; i < 2 * count; ++i) {
        if (const float size = std::abs(parts[i]); size >= d_rail && size > 0) {
            d_flat_tops = size > same_rail * d_rail ? 0 : d_flat_tops;
            d_rail = size;
            d_flat_tops += parts[i] == parts[i - 2] && parts[i] == parts[i - 4] &&
                                   std::abs(parts[i] - parts[i - 6]) > rail_step * unit()
                               ? 1
                               : 0;
        }
    }
}

void clip_detector::see_pulse(const cfloat* restored,
                              const cfloat* sent,
                              std::size_t count)
{
    const auto strong = static_cast<float>(0.5 * d_peak * d_peak);
    auto [low, high] = d_sums; // local copies avoid a store for each sample
    for (std::size_t n = 0; n < count; ++n) {
        const float power = std::norm(sent[n]);
        const float along =
            restored[n].real() * sent[n].real() + restored[n].imag() * sent[n].imag();
        if (power > strong) {
            high = { high.received + along, high.sent + power };
        } else {
            low = { low.received + along, low.sent + power };
        }
    }
    d_sums = { low, high };
}

bool clip_detector::clipped(double noise_variance) const
{
    const auto& [weak, strong] = d_sums;
    const bool compressed =
        weak.sent > 0 && strong.sent > 0 &&
        weak.received / weak.sent - strong.received / strong.sent >
            least_compression + deviations * std::sqrt(noise_variance *
                                                       (1 / weak.sent + 1 / strong.sent));
    return compressed || d_flat_tops >= least_flat_tops;
}

} // namespace gr::nfdm
