// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/squelch.h"

#include "kernels/filter.h"

#include <numeric>

namespace gr::nfdm {
namespace {

//! A signal must leave most of the band free, or it could pass for white noise.
constexpr std::size_t least_bands = 8;
//! A Hann window leaks 48 dB less than a tone's power beyond this many bins. Pulses fall
//! by about 10 dB there, at the most.
constexpr std::size_t line_bins = 4;
constexpr double line_prominence = 300;
//! Rounding in single precision stays below this share of a tone's peak.
constexpr double line_rounding = 1e-12;
//! The bands of white noise lie within this many standard deviations of their median. The
//! weakest preamble that the search finds is as strong as the noise in its channel, and
//! raises its band by twelve or more.
constexpr double noise_deviations = 5;

} // namespace

squelch::squelch(std::size_t length, double band_edge)
    : d_bins(std::size_t{ 1 } << (ceil_log2(length + 1) - 3)),
      d_blocks(length / d_bins),
      d_width(
          std::max<std::size_t>(std::lround(band_edge * static_cast<double>(d_bins)), 2)),
      d_spectrum(d_bins),
      d_block(d_bins),
      d_density(d_bins)
{
}

bool squelch::is_closed(const sample_history& input, std::int64_t first)
{
    if (d_width * least_bands > d_bins || d_width < 2 * line_bins) {
        return false;
    }
    d_spectrum.clear();
    for (std::size_t b = 0; b < d_blocks * input.channels(); ++b) {
        input.read(first + static_cast<std::int64_t>(b % d_blocks * d_bins),
                   d_bins,
                   d_block.data(),
                   b / d_blocks);
        d_spectrum.add(d_block.data());
    }
    for (std::size_t k = 0; k < d_bins; ++k) {
        d_density[k] = d_spectrum.density(static_cast<std::ptrdiff_t>(k));
    }
    const auto at = [&](std::size_t k) -> double& { return d_density[k & (d_bins - 1)]; };
    double rounding = 0;
    for (std::size_t k = 0; k < d_bins; ++k) {
        const double peak = at(k);
        const auto beside = [&](std::size_t bins) {
            return std::max(at(k - bins), at(k + bins));
        };
        if (peak > line_prominence * beside(line_bins) && peak >= beside(1)) {
            rounding = std::max(rounding, line_rounding * peak);
            // A tone is left out as far as its leakage reaches, which is below r^-6 of it
            // at r bins.
            std::size_t reach = line_bins;
            while (beside(reach) + rounding < peak * std::pow(reach, -6)) {
                ++reach;
            }
            const double level = beside(reach);
            for (std::size_t i = k - reach; i != k + reach; ++i) {
                at(i) = level;
            }
        }
    }
    const std::size_t step = d_width / 2;
    std::vector<double> bands(d_bins / step); // They overlap by half.
    for (std::size_t b = 0; b < bands.size(); ++b) {
        bands[b] = std::reduce(&d_density[b * step],
                               d_density.data() + (b + 1) * step,
                               rounding * static_cast<double>(step));
    }
    bands.push_back(bands.front());
    std::transform(
        bands.begin() + 1, bands.end(), bands.begin(), bands.begin(), std::plus<>());
    bands.pop_back();
    const auto middle = bands.begin() + static_cast<std::ptrdiff_t>(bands.size() / 2);
    std::nth_element(bands.begin(), middle, bands.end());
    // Under the window, every second bin is independent.
    const double spread =
        1 + noise_deviations * std::sqrt(2 / static_cast<double>(d_width * d_blocks));
    return std::all_of(bands.begin(), bands.end(), [&](double band) {
        return band <= spread * *middle && spread * band >= *middle;
    });
}

} // namespace gr::nfdm
