// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/signal_watch.h"

#include "support/require.h"

#include <numeric>

namespace gr::nfdm {
namespace {

//! Fewer blocks than this give too rough a spectrum to judge.
constexpr std::size_t least_blocks = 8;
//! A signal is ignored if it is 10 dB below the noise, where no burst could be received.
constexpr double least_snr = 0.1;
//! A bandwidth that is wrong by this factor points to the sample rate.
constexpr double wrong_width = 1.7;
//! A Hann window spreads a tone over this many bins.
constexpr double tone_bins = 3;

struct band {
    double centre;
    double width;
};

//! Returns the band that holds the middle 80% of a spectrum, around its strongest bin.
band band_of(const std::vector<double>& power)
{
    const std::size_t size = power.size();
    const std::size_t first =
        std::max_element(power.begin(), power.end()) - power.begin() + size / 2;
    const double total = std::accumulate(power.begin(), power.end(), 0.0);
    const auto quantile = [&](double share) {
        std::size_t k = 0;
        for (double sum = power[first % size]; sum < share * total && k < size;
             sum += power[(first + k) % size]) {
            ++k;
        }
        return static_cast<double>(first + k) / static_cast<double>(size);
    };
    return { std::remainder((quantile(0.1) + quantile(0.9)) / 2, 1.0),
             quantile(0.9) - quantile(0.1) + 1 / static_cast<double>(size) };
}

} // namespace

signal_watch::signal_watch(const expected_burst& expected, const expectation& where)
    : d_expected(where),
      d_width(band_of(expected.spectrum).width / where.rate_ratio),
      d_spectrum(bins),
      d_block(bins),
      d_excess(bins)
{
}

void signal_watch::restart(std::int64_t from)
{
    d_from = d_next = from;
    d_warned = false;
    d_spectrum.clear();
}

void signal_watch::observe(const sample_history& input, std::int64_t until, bool ended)
{
    constexpr auto size = static_cast<std::int64_t>(bins);
    for (; !d_warned && d_next + size <= until; d_next += block_spacing * size) {
        for (std::size_t c = 0; c < input.channels(); ++c) {
            input.read(d_next, bins, d_block.data(), c);
            const cfloat dc = std::accumulate(d_block.begin(), d_block.end(), cfloat()) /
                              static_cast<float>(bins);
            kernels::unmix(d_block.data(), bins, false, dc, 0);
            d_spectrum.add(d_block.data());
        }
    }
    if (!d_warned && d_spectrum.blocks() >= least_blocks &&
        (ended || d_next - d_from > std::max(d_expected.patience, least_patience))) {
        if (diagnostic warning = assess()) {
            d_warning = std::move(warning);
            d_warned = true;
        }
        d_from = d_next;
        d_spectrum.clear();
    }
}

diagnostic signal_watch::assess()
{
    const auto fill = [&](auto value) {
        for (std::size_t k = 0; k < bins; ++k) {
            d_excess[k] = value(d_spectrum.density(static_cast<std::ptrdiff_t>(k)));
        }
    };
    fill([](double density) { return density; });
    std::nth_element(d_excess.begin(), d_excess.begin() + bins / 4, d_excess.end());
    const double floor = d_excess[bins / 4];
    // Noise stays within six standard deviations, and a radio's passband ripple within 3
    // dB.
    const double limit = floor * (2 + 6 / std::sqrt(d_spectrum.blocks()));
    fill([&](double density) { return density > limit ? density - floor : 0; });
    const double excess = std::accumulate(d_excess.begin(), d_excess.end(), 0.0);
    const band seen = band_of(d_excess);
    // What fills most of the band is taken for noise behind a filter.
    if (!(excess > least_snr * floor * bins) || (seen.width > 0.4 && d_width < 0.2)) {
        return {};
    }
    const double error = std::abs(seen.centre) - std::abs(d_expected.centre);
    std::string cause;
    if (seen.width * bins <= tone_bins && d_width * bins > 2 * tone_bins) {
        cause = "it is a tone";
    } else if (std::abs(error) > d_expected.max_error) {
        cause = fmt::format(
            "it lies {:.3f} of the sample rate from where it is expected; correct "
            "frequency_offset, the tuning or the sample rates, or raise "
            "max_frequency_error",
            std::abs(error / d_expected.reported_ratio));
    } else if (seen.width > wrong_width * d_width || wrong_width * seen.width < d_width) {
        cause = fmt::format("it is {:.2g} times as wide as expected, so rate_ratio or "
                            "the alphabet is wrong, or a notch at DC cuts into it",
                            seen.width / d_width);
    } else {
        cause = "the transmitter has another alphabet, link, convention, sample rate or "
                "burst format, or has I and Q swapped in one of two polarisations, or a "
                "fast AGC distorts it; a "
                "recording from before release 0.4 may need --chirps or a chirp_reader";
    }
    return diagnose("signal_without_burst",
                    "there is a signal at {frequency:+.3f} of the sample rate, but no "
                    "burst is found in it; the likely cause: {cause}",
                    arg("frequency", seen.centre / d_expected.reported_ratio),
                    arg("cause", cause));
}

} // namespace gr::nfdm
