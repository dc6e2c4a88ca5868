// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/channel_filter.h"

#include <utility>

namespace gr::nfdm {

channel_filter::channel_filter(burst_context& shared)
    : estimator(shared),
      d_spectrum(bins),
      d_fft(bins),
      d_taps(bins),
      d_gains(bins),
      d_edge(std::max(d_expected.band_edge(0.99), 0.53 * d_format.sweep))
{
}

channel_filter::side channel_filter::examine(std::ptrdiff_t sign) const
{
    const double noise =
        std::max(d_burst.preamble.noise_variance(), d_burst.harmless_noise());
    side found;
    for (auto k = static_cast<std::ptrdiff_t>((d_edge + transition) * bins); k < bins / 2;
         ++k) {
        const double signal =
            d_expected.spectrum[static_cast<std::size_t>(sign * k) % bins] * bins *
            d_expected.symbols.mean_power();
        if (const double density = d_spectrum.density(sign * k);
            density > noise_margin * noise + signal_margin * signal) {
            found.cutoff =
                std::min(found.cutoff,
                         std::max(static_cast<double>(k) / bins - 2 * transition,
                                  d_edge + transition));
            found.power += density / bins;
        }
    }
    return found;
}

void channel_filter::apply(double cutoff)
{
    std::fill(d_taps.begin(), d_taps.end(), cfloat());
    constexpr auto half = static_cast<std::ptrdiff_t>(taps / 2);
    for (std::ptrdiff_t n = -half; n <= half; ++n) {
        d_taps[static_cast<std::size_t>(n) % bins] =
            static_cast<float>(windowed_sinc(static_cast<double>(n), cutoff, taps + 1));
    }
    d_fft.forward(d_taps, d_gains);
    for (std::size_t k = 0; k < d_gains.size(); ++k) {
        d_state.notches[k] *= d_gains[k].real();
    }
    ++d_state.filter_revision;
}

bool channel_filter::update_from_preamble(bool /*first*/)
{
    if (std::exchange(d_examined, true)) {
        return false;
    }
    const auto add_block = [&](std::size_t first) {
        cfloat* block = d_burst.scratch.data();
        d_burst.input.read(
            d_state.radio,
            std::llround(d_state.radio.position(static_cast<double>(first))),
            bins,
            block,
            bins);
        for (std::size_t p = 0; p < d_format.polarisations; ++p) {
            d_spectrum.add(block + p * bins);
        }
    };
    d_spectrum.clear();
    const std::size_t last_of_preamble = d_format.lead() - d_format.guard - bins;
    add_block(last_of_preamble);
    if (filter_above(harmless_share)) {
        return true;
    }
    const std::size_t step = std::max(spacing, d_format.samples() / most_blocks);
    for (std::size_t first = last_of_preamble + step; first + bins <= d_format.samples();
         first += step) {
        add_block(first);
    }
    return filter_above(late_share);
}

//! Adds the filter if the neighbours have more than this share of the signal's power.
bool channel_filter::filter_above(double share)
{
    const side below = examine(-1);
    const side above = examine(1);
    if (!(below.power + above.power > share * d_expected.symbols.mean_power())) {
        return false;
    }
    d_removed = below.power + above.power;
    apply(std::min(below.cutoff, above.cutoff));
    return true;
}

void channel_filter::report(burst& out)
{
    out.neighbour_db = decibels(d_removed / d_expected.symbols.mean_power());
}

} // namespace gr::nfdm
