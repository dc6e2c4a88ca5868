// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/equaliser.h"

#include "recovery/burst_format.h"
#include "support/numbers.h"

#include <algorithm>
#include <utility>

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

//! Returns the index of tap i in an FFT buffer.
std::size_t lag_of(std::size_t i)
{
    return (i + equaliser::bins - equaliser::early) % equaliser::bins;
}

//! Adds conj(a) b to `sums`, element by element.
void add_products(const cfloat* a, const cfloat* b, std::vector<cfloat>& sums)
{
    for (std::size_t k = 0; k < sums.size(); ++k) {
        sums[k] += cfloat(a[k].real() * b[k].real() + a[k].imag() * b[k].imag(),
                          a[k].real() * b[k].imag() - a[k].imag() * b[k].real());
    }
}

} // namespace

equaliser::equaliser(channel_state& state, bool narrow)
    : d_state(state),
      d_narrow(narrow),
      d_polarisations(state.polarisations),
      d_fft(bins),
      d_samples(bins),
      d_spectra(3 * d_polarisations, d_samples),
      d_sent_power(d_polarisations, std::vector<float>(bins)),
      d_error_power(d_sent_power),
      d_cross(d_polarisations * d_polarisations, std::vector<cfloat>(bins)),
      d_sent_cross(bins),

      d_step(bins)
{
}

void equaliser::clear()
{
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        d_sent_power[p].assign(bins, 0);
        d_error_power[p].assign(bins, 0);
    }
    for (std::vector<cfloat>& sums : d_cross) {
        sums.assign(bins, 0);
    }
    d_sent_cross.assign(bins, 0);
    d_blocks = 0;
}

void equaliser::add(const planar_run& restored, const planar_run& sent)
{
    const std::size_t first = late + block - restored.count;
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        buffer& within = d_spectra[3 * p];
        buffer& error = d_spectra[3 * p + 2];
        std::copy_n(sent[p], bins, d_samples.data());
        d_fft.forward(d_samples, d_spectra[3 * p + 1]);
        std::fill_n(d_samples.data(), first, cfloat());
        std::fill_n(&d_samples[late + block], late, cfloat());
        d_fft.forward(d_samples, within);
        std::transform(restored[p],
                       restored[p] + restored.count,
                       sent[p] + first,
                       &d_samples[first],
                       std::minus<>());
        d_fft.forward(d_samples, error);
        for (std::size_t k = 0; k < bins; ++k) {
            d_sent_power[p][k] += std::norm(within[k]);
            d_error_power[p][k] += std::norm(error[k]);
        }
    }
    for (std::size_t to = 0; to < d_polarisations; ++to) {
        for (std::size_t from = 0; from < d_polarisations; ++from) {
            add_products(d_spectra[3 * from + 1].data(),
                         d_spectra[3 * to + 2].data(),
                         cross(to, from));
        }
    }
    if (d_polarisations > 1) {
        add_products(d_spectra[0].data(), d_spectra[3].data(), d_sent_cross);
    }
    d_blocks += static_cast<double>(restored.count) / block;
}

equaliser::evidence equaliser::weigh(std::size_t to, std::size_t from, double least_noise)
{
    evidence seen;
    std::vector<cfloat>& sums = cross(to, from);
    const double leakage =
        (d_narrow ? leakage_share : 0) * band *
        *std::max_element(d_sent_power[from].begin(), d_sent_power[from].end());
    for (std::size_t first = 0; first < bins; first += band) {
        double sent = 0;
        double error = 0;
        cdouble shared;
        for (std::size_t k = first; k < first + band; ++k) {
            // A notch filter hides the channel at this bin.
            sums[k] = d_state.notches[k] > 0.99F ? sums[k] : 0;
            sent += d_sent_power[from][k];
            error += d_error_power[to][k];
            shared += sums[k];
        }
        // Neighbouring bins of a padded block are not independent.
        const double own =
            std::max(error / (band * d_blocks), least_noise * block) * bins / block;
        const double unexplained = std::max(
            own - std::norm(shared) / (sent * band * d_blocks) * bins / block, own / 30);
        if (sent > 10 * unexplained) { // in a weaker band even a null is undetectable
            if (sent > leakage) {
                seen.bands += 1;
                seen.coherent += std::norm(shared) / (sent * own);
            }
            seen.misfit += std::norm(shared) / sent - own;
            seen.noise += sent * unexplained;
            seen.signal += sent;
        }
    }
    return seen;
}

bool equaliser::solve(std::size_t to, std::size_t from, const evidence& seen)
{
    if (seen.signal == 0) {
        return false;
    }
    // The prior variance of each tap is an equal share of the observed misfit.
    column correlation{};
    column target{};
    std::copy(d_sent_power[from].begin(), d_sent_power[from].end(), d_samples.begin());
    d_fft.inverse(d_samples, d_spectra[0]);
    std::copy(cross(to, from).begin(), cross(to, from).end(), d_samples.begin());
    d_fft.inverse(d_samples, d_spectra[1]);
    for (std::size_t i = 0; i < taps; ++i) {
        correlation[i] = d_spectra[0][i];
        target[i] = d_spectra[1][lag_of(i)];
    }
    correlation[0] = correlation[0].real() * (1 + 1e-5) +
                     seen.noise * taps / std::max(seen.misfit, 1e-9 * seen.signal);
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
    return true;
}

bool equaliser::update(double least_noise)
{
    evidence all;
    for (std::size_t path = 0; d_blocks > 0 && path < d_cross.size(); ++path) {
        const evidence seen = weigh(path / 2, path % 2, least_noise);
        all = { all.bands + seen.bands,
                all.coherent + seen.coherent,
                0,
                0,
                all.misfit + seen.misfit };
    }
    // Two polarisations that carry the same pulses give the same evidence twice, which
    // doubles the variance of the sum.
    const bool significant =
        all.coherent >
        all.bands +
            deviations * std::sqrt(all.bands * static_cast<double>(d_polarisations)) +
            deviations;
    if (!(significant || (d_state.dispersive && all.misfit > 0))) {
        return false;
    }

    std::fill(d_step.begin(), d_step.end(), jones_matrix());
    bool solved = false;
    for (std::size_t path = 0; path < d_cross.size(); ++path) {
        const std::size_t to = path / 2;
        const std::size_t from = (to + path) % 2; // the direct path comes first
        if (!solve(to, from, weigh(to, from, least_noise))) {
            continue;
        }
        solved = true;
        for (std::size_t k = 0; k < bins; ++k) {
            d_step[k].rows[to][from] += d_spectra[0][k];
            if (d_polarisations > 1) {
                cross(to, 1 - from)[k] -=
                    d_spectra[0][k] *
                    (from == 0 ? std::conj(d_sent_cross[k]) : d_sent_cross[k]);
            }
        }
    }
    std::transform(d_state.response.begin(),
                   d_state.response.end(),
                   d_step.begin(),
                   d_state.response.begin(),
                   std::multiplies());
    d_state.dispersive = d_state.dispersive || solved;
    return significant && solved;
}

} // namespace gr::nfdm
