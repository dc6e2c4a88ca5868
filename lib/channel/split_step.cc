// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel/split_step.h"

#include "kernels/flush_denormals.h"
#include "kernels/kerr.h"
#include "support/correlate.h"
#include "support/numbers.h"
#include "support/require.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::nfdm {
namespace {

// Both sequences are symmetric: seven Kerr steps around six dispersion steps.
constexpr std::array<double, 4> kerr_shares{
    0.0792036964311957, 0.353172906049774, -0.0420650803577195, 0.2193769557534996
};
constexpr std::array<double, 3> dispersion_shares{ 0.209515106613362,
                                                   -0.143851773179818,
                                                   0.434336666566456 };

constexpr std::size_t max_halvings = 14;

} // namespace

split_step::split_step(const link& fiber, double dt, std::size_t size, double accuracy)
    : d_dt(dt),
      d_size(size),
      d_length(noise_sites(fiber).section_z()),
      d_loss(fiber.distributed() ? 0 : fiber.span_loss()),
      d_error_budget(require_range("accuracy", accuracy, 1e-7, 0.1) / fiber.z()),
      d_fft(size)
{
    // No field that the grid resolves changes faster than this; it bounds time and
    // memory.
    const double fastest = 8 / (dt * dt) + 8 * d_loss / d_length;
    d_levels.resize(
        1 + std::min(max_halvings,
                     ceil_log2(static_cast<std::uint64_t>(1 + fastest * d_length))));
}

const std::array<split_step::buffer, 3>& split_step::factors(std::size_t halvings) const
{
    level& entry = d_levels[halvings];
    std::call_once(entry.made, [&] {
        const auto size = static_cast<double>(d_size);
        for (std::size_t i = 0; i < entry.factors.size(); ++i) {
            const double z =
                std::ldexp(d_length, -static_cast<int>(halvings)) * dispersion_shares[i];
            entry.factors[i].resize(d_size);
            for (std::size_t n = 0; 2 * n <= d_size; ++n) {
                const double omega = 2 * pi * static_cast<double>(n) / (size * d_dt);
                entry.factors[i][n] = entry.factors[i][(d_size - n) % d_size] =
                    cfloat(std::polar(1 / size, -omega * omega * z));
            }
        }
    });
    return entry.factors;
}

double split_step::kerr_weight(double position) const
{
    return d_loss > 0 ? 2 * d_loss * std::exp(-d_loss * position) / -std::expm1(-d_loss)
                      : 2;
}

//! The variance of the spectrum above its noise floor: white noise must not shorten the
//! steps.
double split_step::bandwidth_squared(const buffer& bins) const
{
    struct band {
        double power, first, second;
    };
    std::array<band, 16> bands{};
    const std::size_t width = d_size / bands.size();
    for (std::size_t b = 0; b < bands.size(); ++b) {
        band sum{};
        double frequency = signed_bin(b * width, d_size);
        for (std::size_t n = b * width; n < (b + 1) * width; ++n, frequency += 1) {
            const double power = std::norm(cdouble(bins[n]));
            sum = { sum.power + power,
                    sum.first + power * frequency,
                    sum.second + power * frequency * frequency };
        }
        bands[b] = sum;
    }
    const double floor =
        2 *
        std::min_element(bands.begin(), bands.end(), [](const band& a, const band& b) {
            return a.power < b.power;
        })->power;
    band total{};
    for (const band& b : bands) {
        const double weight = b.power > floor ? 1 - floor / b.power : 0;
        total = { total.power + weight * b.power,
                  total.first + weight * b.first,
                  total.second + weight * b.second };
    }
    const double variance = total.power > 0 ? total.second / total.power -
                                                  std::pow(total.first / total.power, 2)
                                            : 0;
    return variance * std::pow(2 * pi / (static_cast<double>(d_size) * d_dt), 2);
}

std::size_t
split_step::halvings_for(double peak, double bandwidth_squared, double position) const
{
    // The error for each unit of z is about error_constant * kerr * (rate * step)^4. The
    // constants are fitted to solitons, their collisions and the built-in link.
    constexpr double error_constant = 1e-5;
    const double kerr = peak * kerr_weight(position);
    const double rate = kerr + 4 * bandwidth_squared + d_loss / d_length;
    const double steps =
        rate * d_length * std::pow(error_constant * kerr / d_error_budget, 0.25);
    std::size_t halvings = 0;
    while (halvings + 1 < d_levels.size() &&
           std::ldexp(1.0, static_cast<int>(halvings)) < steps) {
        ++halvings;
    }
    return halvings;
}

void split_step::cross_section(buffer& field, buffer& scratch) const
{
    const kernels::flush_denormals fast;
    float peak = kernels::kerr_step(field.data(), d_size, 0);
    if (peak == 0) {
        return;
    }
    d_fft.forward(field, scratch);
    const double bandwidth = bandwidth_squared(scratch);
    const float energy = correlate(field, field);

    const std::size_t finest = d_levels.size() - 1;
    const std::size_t ticks = std::size_t{ 1 } << finest;
    for (std::size_t tick = 0; tick < ticks;) {
        double position = static_cast<double>(tick) / static_cast<double>(ticks);
        std::size_t halvings = halvings_for(peak, bandwidth, position);
        while (tick % (ticks >> halvings) != 0) {
            ++halvings;
        }
        const double step = std::ldexp(1.0, -static_cast<int>(halvings));
        const auto& dispersion = factors(halvings);
        for (std::size_t i = 0; i < 7; ++i) {
            const double strength =
                kerr_shares[std::min(i, 6 - i)] * step * d_length * kerr_weight(position);
            peak = kernels::kerr_step(field.data(), d_size, static_cast<float>(strength));
            if (i < 6) {
                d_fft.forward(field, scratch);
                volk_32fc_x2_multiply_32fc(scratch.data(),
                                           scratch.data(),
                                           dispersion[std::min(i, 5 - i)].data(),
                                           d_size);
                d_fft.inverse(scratch, field);
                position += dispersion_shares[std::min(i, 5 - i)] * step;
            }
        }
        tick += ticks >> halvings;
    }
    // Every step conserves energy, but an FFT's rounded twiddle factors lose 1e-8 of it,
    // always the same way. Left in, that loss would outgrow the error of the steps.
    const float gain = std::sqrt(energy / correlate(field, field));
    if (std::isfinite(gain)) {
        auto* parts = reinterpret_cast<float*>(field.data());
        volk_32f_s32f_multiply_32f(parts, parts, gain, 2 * d_size);
    }
}

} // namespace gr::nfdm
