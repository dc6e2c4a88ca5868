// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/tone_notch.h"

#include <algorithm>
#include <array>

namespace gr::nfdm {

tone_notch::tone_notch(burst_context& shared)
    : estimator(shared),
      d_fft(bins),
      d_samples(bins),
      d_bins(bins),
      d_power(bins)
{
    for (std::size_t n = 0; n < bins; ++n) { // a Hann window with unit gain for a tone
        d_window.push_back(static_cast<float>(
            2 * std::pow(std::sin(pi * static_cast<double>(n) / bins), 2) / bins));
    }
}

bool tone_notch::update_from_preamble(bool first)
{
    // An echo of the preamble's pulses has spectral lines too. So a tone within their
    // band counts only if it outlasts the equaliser.
    if (!first &&
        !(d_state.dispersive && d_strongest.power > 0 && !d_strongest.removed)) {
        return false;
    }
    d_strongest = {};
    const std::vector<cfloat>& sent = d_expected.preamble;
    const auto& segments = d_burst.preamble.all();
    for (std::size_t n = 0; n < sent.size(); ++n) {
        const preamble_fit::segment& own =
            segments[n / d_burst.preamble.length() % segments.size()];
        d_burst.scratch[n] =
            d_burst.received[n] - (own.valid ? sent[n] : cfloat(own.seen.gain) * sent[n]);
    }
    return search(d_expected.as_preamble(d_burst.scratch.data()));
}

void tone_notch::report(burst& out)
{
    const bool found = d_strongest.power > 0;
    out.tone_db = decibels(d_strongest.power / d_expected.symbols.mean_power());
    out.tone_frequency =
        found ? d_strongest.frequency + d_state.radio.rate / (2 * pi) : 0;
    out.tone_in_band = found && !d_strongest.removed;
}

double tone_notch::share_near(const expected_burst& expected, double frequency)
{
    double sum = 0;
    for (long k = std::lround((frequency - width) * bins);
         k <= std::lround((frequency + width) * bins);
         ++k) {
        sum += expected.spectrum[static_cast<std::size_t>(k) % bins];
    }
    return sum;
}

void tone_notch::notch(double frequency)
{
    std::fill(d_samples.begin(), d_samples.end(), cfloat());
    constexpr auto half = static_cast<long>(notch_taps / 2);
    double sum = 0;
    for (long n = -half; n <= half; ++n) {
        const double tap = windowed_sinc(static_cast<double>(n), cutoff, notch_taps + 1);
        d_samples[static_cast<std::size_t>(n) % bins] =
            cfloat(tap * std::polar(1.0, 2 * pi * frequency * static_cast<double>(n)));
        sum += tap;
    }
    d_fft.forward(d_samples, d_bins);
    for (std::size_t k = 0; k < bins; ++k) {
        d_state.notches[k] *= 1 - d_bins[k].real() / static_cast<float>(sum);
    }
    ++d_state.filter_revision;
}

bool tone_notch::search(const planar_run& error)
{
    const double dc = -d_state.radio.rate / (2 * pi); // The receiver's DC is not a tone.
    std::fill(d_power.begin(), d_power.end(), 0.F);
    const std::size_t blocks =
        std::min<std::size_t>(error.count / bins, 4) * error.polarisations;
    for (std::size_t b = 0; b < blocks; ++b) { // go backwards, as the start may be muted
        std::transform(d_window.begin(),
                       d_window.end(),
                       error[b % error.polarisations] + error.count -
                           (b / error.polarisations + 1) * bins,
                       d_samples.begin(),
                       [](float w, cfloat x) { return w * x; });
        d_fft.forward(d_samples, d_bins);
        for (std::size_t k = 0; k < bins; ++k) {
            d_power[k] += std::norm(d_bins[k]) / static_cast<float>(blocks);
        }
    }

    const auto at = [&](std::size_t bin, long offset) -> float& {
        return d_power[(bin + static_cast<std::size_t>(offset)) % bins];
    };
    bool notched = false;
    for (std::size_t tried = 0; tried <= most_tones; ++tried) {
        const std::size_t best =
            std::max_element(d_power.begin(), d_power.end()) - d_power.begin();
        std::array<float, 2 * surroundings + 1> near{};
        for (std::size_t i = 0; i < near.size(); ++i) {
            near[i] = at(best, static_cast<long>(i - surroundings));
        }
        std::nth_element(near.begin(), near.begin() + surroundings, near.end());
        const float peak = d_power[best];
        if (!(peak > prominence * near[surroundings]) ||
            peak < d_burst.harmless_noise()) {
            break;
        }
        // With a Hann window, the three highest bins sum to 1.5 times the tone's power.
        const double sum = at(best, -1) + peak + at(best, 1);
        const double frequency =
            (signed_bin(best, bins) + (at(best, 1) - at(best, -1)) / sum) / bins;
        if (std::abs(std::remainder(frequency - dc, 1.0)) > 1.0 / bins) {
            const tone found{ frequency,
                              sum / 1.5,
                              share_near(d_expected, frequency) < harmless_share };
            d_strongest = found.power > d_strongest.power ? found : d_strongest;
            if (found.removed) {
                notch(frequency);
                notched = true;
            }
        }
        for (long offset = -6; offset <= 6; ++offset) {
            at(best, offset) = std::min(at(best, offset), near[surroundings]);
        }
    }
    return notched;
}

} // namespace gr::nfdm
