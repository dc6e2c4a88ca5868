// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/tone_notch.h"

#include "burst/windowed_sinc.h"

#include <algorithm>
#include <array>

namespace gr::nfdm {

tone_notch::tone_notch(std::vector<double> pulse_spectrum)
    : d_pulse_spectrum(std::move(pulse_spectrum)),
      d_fft(bins),
      d_samples(bins),
      d_bins(bins),
      d_power(bins),
      d_response(bins, 1)
{
    for (std::size_t n = 0; n < bins; ++n) { // Hann's, with a gain of 1 for a tone
        d_window.push_back(static_cast<float>(
            2 * std::pow(std::sin(pi * static_cast<double>(n) / bins), 2) / bins));
    }
}

void tone_notch::restart()
{
    std::fill(d_response.begin(), d_response.end(), 1.F);
    d_strongest = {};
    d_active = false;
}

double tone_notch::share_near(double frequency) const
{
    double sum = 0;
    for (long k = std::lround((frequency - width) * bins);
         k <= std::lround((frequency + width) * bins);
         ++k) {
        sum += d_pulse_spectrum[static_cast<std::size_t>(k) % bins];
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
        d_response[k] *= 1 - d_bins[k].real() / static_cast<float>(sum);
    }
    d_active = true;
}

bool tone_notch::search(const planar_run& error, double dc, double least_power)
{
    std::fill(d_power.begin(), d_power.end(), 0.F);
    const std::size_t blocks =
        std::min<std::size_t>(error.count / bins, 4) * error.polarisations;
    for (std::size_t b = 0; b < blocks; ++b) { // from the end: the start may be muted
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
        if (!(peak > prominence * near[surroundings]) || peak < least_power) {
            break;
        }
        // A Hann window's three highest bins hold a tone's power one and a half times.
        const double sum = at(best, -1) + peak + at(best, 1);
        const double frequency =
            (signed_bin(best, bins) + (at(best, 1) - at(best, -1)) / sum) / bins;
        if (std::abs(std::remainder(frequency - dc, 1.0)) > 1.0 / bins) {
            const tone found{ frequency,
                              sum / 1.5,
                              share_near(frequency) < harmless_share };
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
