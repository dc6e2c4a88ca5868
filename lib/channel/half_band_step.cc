// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/half_band_step.h"

#include "kernels/filter.h"
#include "support/numbers.h"

#include <algorithm>
#include <numeric>
#include <volk/volk.h>

namespace gr::nfdm {

namespace {

//! The power spectrum is summed in this many bands. The inner half of the spectrum
//! consists of the first four and the last four.
constexpr std::size_t bands = 16;
//! A band has 128 bins or more, so its noise power stays within 35% of the mean, at four
//! standard deviations.
constexpr double noise_spread = 1.35;

//! The inner and outer halves mix by about the nonlinear phase rate at the peak power,
//! divided by the square of the angular frequency that separates them. Up to this ratio,
//! the noise within the pulses' band changes by under 3% of its amplitude.
constexpr double most_mixing = 0.03;
//! The half-rate path needs two more single-precision FFTs, which add an error of about
//! 1e-7 in each piece. It is not used when the requested accuracy is tighter than this.
constexpr double least_accuracy = 2e-5;

std::array<double, bands> band_powers(const std::vector<split_step::buffer>& bins)
{
    std::array<double, bands> powers{};
    const std::size_t width = bins[0].size() / bands;
    for (const split_step::buffer& own : bins) {
        for (std::size_t b = 0; b < bands; ++b) {
            powers[b] += kernels::overlap(&own[b * width], &own[b * width], width).real();
        }
    }
    return powers;
}

} // namespace

half_band_step::half_band_step(const fiber_layout& given, std::size_t kind)
    : d_whole(given, kind),
      d_inner({ given.fiber,
                given.sites,
                given.pieces,
                2 * given.dt,
                given.size / 2,
                given.accuracy },
              kind),
      d_accuracy(given.accuracy),
      d_edge(pi / (2 * given.dt)),
      d_transform(given.size),
      d_inner_transform(given.size / 2)
{
    const std::size_t size = given.size;
    for (std::size_t n = size / 4; n < 3 * size / 4; ++n) {
        const double omega =
            2 * pi * signed_bin(n, size) / (static_cast<double>(size) * given.dt);
        d_dispersion.emplace_back(
            std::polar(1 / static_cast<double>(size),
                       dispersion_phase(omega, d_whole.length(), d_whole.third_order())));
    }
}

void half_band_step::cross(std::size_t piece,
                           double noise_variance,
                           workspace& work) const
{
    for (std::size_t p = 0; p < work.whole.field.size(); ++p) {
        d_transform.forward(work.whole.field[p], work.whole.bins[p]);
    }
    work.whole.noisy = work.inner.noisy = noise_variance > 0;
    if (!cross_inner(piece, noise_variance, work)) {
        d_whole.cross(piece, work.whole);
    }
}

bool half_band_step::cross_inner(std::size_t piece,
                                 double noise_variance,
                                 workspace& work) const
{
    const std::size_t size = work.whole.field[0].size();
    const std::size_t quarter = size / 4;
    const auto polarisations = static_cast<double>(work.whole.field.size());
    const auto powers = band_powers(work.whole.bins);
    const double total = std::accumulate(powers.begin(), powers.end(), 0.0);
    const double outer =
        std::accumulate(powers.begin() + bands / 4, powers.end() - bands / 4, 0.0);
    const double noise =
        noise_spread * std::min(outer / (bands / 2.0),
                                noise_variance * polarisations *
                                    static_cast<double>(size * size) / bands);
    // The outermost bands of the inner half are checked too, since anything that spreads
    // beyond them would alias.
    const double allowed = std::max(noise, total * d_accuracy * d_accuracy / bands);
    if (d_accuracy < least_accuracy || !(total > 0) ||
        *std::max_element(powers.begin() + bands / 4 - 1, powers.end() - bands / 4 + 1) >
            allowed) {
        return false;
    }

    auto& field = work.whole.field;
    if (2 * split_step::peak_of(field) > most_mixing * d_edge * d_edge) {
        return false;
    }

    const float energy = split_step::energy_of(field);
    for (std::size_t p = 0; p < work.whole.field.size(); ++p) {
        const cfloat* all = work.whole.bins[p].data();
        split_step::buffer& bins = work.inner.bins[p];
        std::copy_n(all + 3 * quarter, quarter, std::copy_n(all, quarter, bins.data()));
        kernels::multiply(bins.data(), bins.data(), bins.size(), 0.5F);
        d_inner_transform.inverse(bins, work.inner.field[p]);
        kernels::multiply(work.inner.field[p].data(),
                          work.inner.field[p].data(),
                          bins.size(),
                          2 / static_cast<float>(size));
    }
    work.inner.usage = {};
    d_inner.cross(piece, work.inner);
    for (std::size_t p = 0; p < work.whole.field.size(); ++p) {
        d_inner_transform.forward(work.inner.field[p], work.inner.bins[p]);
    }
    const auto after = band_powers(work.inner.bins);
    if (4 * std::max({ work.inner.usage.edge, after[bands / 2 - 1], after[bands / 2] }) >
        allowed) {
        return false;
    }

    // Cross-phase modulation is twice as strong as self-phase modulation within one
    // polarisation, and equally strong between the two. With the power split evenly
    // between two polarisations, the factor is 1.5.
    const double phase = (polarisations > 1 ? 1.5 : 2) * d_whole.kerr_length(piece) /
                         static_cast<double>(size * size);
    const cfloat inner_factor(std::polar(2 / static_cast<double>(size), phase * outer));
    const cfloat outer_factor(std::polar(1.0, phase * total));
    for (std::size_t p = 0; p < work.whole.field.size(); ++p) {
        cfloat* all = work.whole.bins[p].data();
        kernels::multiply(work.inner.bins[p].data(), all, quarter, inner_factor);
        kernels::multiply(
            &work.inner.bins[p][quarter], all + 3 * quarter, quarter, inner_factor);
        volk_32fc_x2_multiply_32fc(
            all + quarter, all + quarter, d_dispersion.data(), 2 * quarter);
        kernels::multiply(all + quarter, all + quarter, 2 * quarter, outer_factor);
        d_transform.inverse(work.whole.bins[p], work.whole.field[p]);
    }
    split_step::restore_energy(field, energy);
    work.whole.usage.total = std::max(work.whole.usage.total, total);
    return true;
}

} // namespace gr::nfdm
