// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/equaliser.h"

#include "burst/burst_format.h"
#include "support/numbers.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

using column = std::array<cdouble, equaliser::taps>;

//! Solves T x = y by Levinson's recursion, for the Hermitian Toeplitz T with this first
//! column.
column solve_toeplitz(const column& t, const column& y)
{
    column forward{ 1.0 };
    column x{ y[0] / t[0] };
    double error = t[0].real();
    for (std::size_t n = 1; n < t.size(); ++n) {
        cdouble reflection;
        cdouble missing = y[n];
        for (std::size_t i = 0; i < n; ++i) {
            reflection -= t[n - i] * forward[i] / error;
            missing -= t[n - i] * x[i];
        }
        for (std::size_t i = 0; 2 * i <= n; ++i) {
            const cdouble low = forward[i];
            const cdouble high = forward[n - i];
            forward[i] = low + reflection * std::conj(high);
            forward[n - i] = high + reflection * std::conj(low);
        }
        error *= 1 - std::norm(reflection);
        for (std::size_t i = 0; i <= n; ++i) {
            x[i] += missing / error * std::conj(forward[n - i]);
        }
    }
    return x;
}

//! The place in an FFT's buffer of tap i.
std::size_t lag_of(std::size_t i)
{
    return (i + equaliser::bins - equaliser::early) % equaliser::bins;
}

} // namespace

equaliser::equaliser()
    : d_fft(bins),
      d_samples(bins),
      d_sent_power(bins),
      d_error_power(bins),
      d_cross(bins),
      d_channel(bins, 1)
{
    d_spectra.fill(buffer(bins));
}

void equaliser::restart()
{
    std::fill(d_channel.begin(), d_channel.end(), cfloat(1));
    d_active = false;
    clear();
}

void equaliser::clear()
{
    std::fill(d_sent_power.begin(), d_sent_power.end(), 0.F);
    std::fill(d_error_power.begin(), d_error_power.end(), 0.F);
    std::fill(d_cross.begin(), d_cross.end(), cfloat());
    d_blocks = 0;
}

void equaliser::add(const cfloat* restored, const cfloat* sent)
{
    auto& [within, around, error] = d_spectra;
    std::copy_n(sent, bins, d_samples.data());
    d_fft.forward(d_samples, around);
    std::fill_n(d_samples.data(), late, cfloat());
    std::fill_n(&d_samples[late + block], late, cfloat());
    d_fft.forward(d_samples, within);
    std::transform(
        restored, restored + block, sent + late, &d_samples[late], std::minus<>());
    d_fft.forward(d_samples, error);
    for (std::size_t k = 0; k < bins; ++k) {
        d_sent_power[k] += std::norm(within[k]);
        d_error_power[k] += std::norm(error[k]);
        d_cross[k] += cfloat(
            around[k].real() * error[k].real() + around[k].imag() * error[k].imag(),
            around[k].real() * error[k].imag() - around[k].imag() * error[k].real());
    }
    d_blocks += 1;
}

bool equaliser::update(const std::vector<float>& passed, double least_noise)
{
    if (d_blocks == 0) {
        return false;
    }
    double bands = 0;
    double coherent = 0; // over the noise
    double noise = 0;    // in a bin of one block, weighted by the signal
    double signal = 0;
    double misfit = 0;
    for (std::size_t first = 0; first < bins; first += band) {
        double sent = 0;
        double error = 0;
        cdouble cross;
        for (std::size_t k = first; k < first + band; ++k) {
            d_cross[k] = passed[k] > 0.99F ? d_cross[k] : 0;
            sent += d_sent_power[k];
            error += d_error_power[k];
            cross += d_cross[k];
        }
        // Neighbouring bins of a padded block are not independent.
        const double own =
            std::max(error / (band * d_blocks), least_noise * block) * bins / block;
        const double unexplained = std::max(
            own - std::norm(cross) / (sent * band * d_blocks) * bins / block, own / 30);
        if (sent > 10 * unexplained) { // else even a null would hardly show
            bands += 1;
            coherent += std::norm(cross) / (sent * own);
            misfit += std::norm(cross) / sent - own;
            noise += sent * unexplained;
            signal += sent;
        }
    }
    const bool significant =
        coherent > bands + deviations * std::sqrt(bands) + deviations;
    if (!(significant || (d_active && misfit > 0))) {
        return false;
    }

    // The prior gives each tap an equal share of the misfit that was seen.
    column correlation{};
    column target{};
    std::copy(d_sent_power.begin(), d_sent_power.end(), d_samples.begin());
    d_fft.inverse(d_samples, d_spectra[0]);
    std::copy(d_cross.begin(), d_cross.end(), d_samples.begin());
    d_fft.inverse(d_samples, d_spectra[1]);
    for (std::size_t i = 0; i < taps; ++i) {
        correlation[i] = d_spectra[0][i];
        target[i] = d_spectra[1][lag_of(i)];
    }
    correlation[0] = correlation[0].real() * (1 + 1e-5) +
                     noise * taps / std::max(misfit, 1e-9 * signal);
    const column step = solve_toeplitz(correlation, target);
    if (!std::all_of(
            step.begin(), step.end(), [](cdouble tap) { return std::norm(tap) < 100; })) {
        return false;
    }
    std::fill(d_samples.begin(), d_samples.end(), cfloat());
    for (std::size_t i = 0; i < taps; ++i) {
        d_samples[lag_of(i)] = cfloat(step[i]);
    }
    d_fft.forward(d_samples, d_spectra[0]);
    for (std::size_t k = 0; k < bins; ++k) {
        d_channel[k] *= 1.F + d_spectra[0][k];
    }
    d_active = true;
    return significant;
}

cfloat equaliser::inverse(std::size_t bin) const
{
    const auto floor = static_cast<float>(null_floor);
    const float power = std::norm(d_channel[bin]);
    return std::conj(d_channel[bin]) / (power + floor * floor / (power + floor));
}

equaliser::echo equaliser::strongest_echo()
{
    // In a Hann window over the chirps' band, a path's main lobe reaches 2 / sweep.
    constexpr auto lobe = static_cast<std::size_t>(2 / burst_format::sweep);
    for (std::size_t k = 0; k < bins; ++k) {
        const double share = signed_bin(k, bins) / (burst_format::sweep * bins);
        d_samples[k] =
            std::abs(share) < 0.5
                ? d_channel[k] * static_cast<float>(std::pow(std::cos(pi * share), 2))
                : 0;
    }
    buffer& paths = d_spectra[0];
    d_fft.inverse(d_samples, paths);
    const auto weaker = [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); };
    std::rotate(
        paths.begin(), std::max_element(paths.begin(), paths.end(), weaker), paths.end());
    const auto best = std::max_element(paths.begin() + lobe, paths.end() - lobe, weaker);
    return { std::abs(*best / paths[0]), signed_bin(best - paths.begin(), bins) };
}

} // namespace gr::nfdm
