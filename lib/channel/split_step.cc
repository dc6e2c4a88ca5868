// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel/split_step.h"

#include "dsp/correlate.h"
#include "kernels/flush_denormals.h"
#include "kernels/kerr.h"
#include "support/numbers.h"
#include "support/require.h"

#include <gnuradio/nfdm/propagate.h>
#include <volk/volk.h>

#include <algorithm>

namespace gr::nfdm {
namespace {

// These are the coefficients of the splitting, with seven Kerr steps around six
// dispersion steps. Both sequences are symmetric, so only their first halves are listed.
constexpr std::array<double, 4> kerr_shares{
    0.0792036964311957, 0.353172906049774, -0.0420650803577195, 0.2193769557534996
};
constexpr std::array<double, 3> dispersion_shares{ 0.209515106613362,
                                                   -0.143851773179818,
                                                   0.434336666566456 };

constexpr std::size_t max_halvings = 14;
// A span's profile with more corners than this is taken to approximate a smooth curve.
constexpr std::size_t most_corners = 16;

// An FFT's rounded twiddle factors lose 1e-8 of the energy. The energy is restored after
// this many steps.
constexpr std::size_t steps_between_gains = 4;

template <class Block>
double power_at(const std::vector<Block>& field, std::size_t n)
{
    return std::norm(cdouble(field[0][n])) +
           (field.size() > 1 ? std::norm(cdouble(field[1][n])) : 0);
}

double kerr_step(std::vector<split_step::buffer>& field, double strength)
{
    return kernels::kerr_step(field[0].data(),
                              field[0].size(),
                              static_cast<float>(strength),
                              field.size() > 1 ? field[1].data() : nullptr);
}

double kerr_step(std::vector<fft<double>::buffer>& field, double strength)
{
    double peak = 0;
    for (std::size_t n = 0; n < field[0].size(); ++n) {
        const double power = power_at(field, n);
        const double angle = strength * power;
        peak = std::max(peak, power);
        // Most samples of a block are nearly zero, and for them the Taylor series is
        // exact to rounding.
        const cdouble rotation =
            std::abs(angle) < 1e-3
                ? cdouble(1 - angle * angle * (0.5 - angle * angle / 24),
                          angle * (1 - angle * angle / 6))
                : std::polar(1.0, angle);
        for (auto& samples : field) {
            samples[n] *= rotation;
        }
    }
    return peak;
}

void multiply(split_step::buffer& x, const split_step::buffer& factors)
{
    volk_32fc_x2_multiply_32fc(x.data(), x.data(), factors.data(), x.size());
}

void multiply(fft<double>::buffer& x, const fft<double>::buffer& factors)
{
    std::transform(x.begin(), x.end(), factors.begin(), x.begin(), std::multiplies());
}

template <class From, class To>
void convert(const std::vector<From>& from, std::vector<To>& to)
{
    for (std::size_t p = 0; p < from.size(); ++p) {
        std::copy(from[p].begin(), from[p].end(), to[p].begin());
    }
}

} // namespace

float split_step::energy_of(const std::vector<buffer>& field)
{
    return correlate(field[0], field[0]) +
           (field.size() > 1 ? correlate(field[1], field[1]) : 0);
}

void split_step::restore_energy(std::vector<buffer>& field, float energy)
{
    const float gain = std::sqrt(energy / energy_of(field));
    for (std::size_t p = 0; std::isfinite(gain) && p < field.size(); ++p) {
        auto* parts = reinterpret_cast<float*>(field[p].data());
        volk_32f_s32f_multiply_32f(parts, parts, gain, 2 * field[p].size());
    }
}

split_step::split_step(const fiber_layout& given, std::size_t kind)
    : d_dt(given.dt),
      d_size(given.size),
      d_pieces(static_cast<double>(given.pieces * given.sites.sections_per_span())),
      d_from(given.from),
      d_part(given.to - given.from),
      d_length(std::abs(given.sites.section_z(kind * given.sites.sections_per_span())) *
               d_part / static_cast<double>(given.pieces)),
      d_span(given.sites.kinds()[kind]),
      d_gains(given.sites.gains()),
      d_mean_kerr(given.fiber.dispersion() == "compensated"
                      ? 2
                      : 2 * std::abs(given.fiber.z()) / given.fiber.unsigned_z()),
      d_kerr_scale(kerr_scale(given.fiber)),
      d_z(std::min(given.fiber.unsigned_z(),
                   given.accuracy < default_accuracy ? HUGE_VAL : longest_budget)),
      d_incremental(d_z < given.fiber.unsigned_z()),
      d_accuracy(require_range("accuracy", given.accuracy, 1e-7, 0.1)),
      // No field that the grid resolves needs shorter steps than this. The limit bounds
      // the run time and the memory.
      d_finest(std::min(
          max_halvings,
          ceil_log2(static_cast<std::uint64_t>(
              1 + 16 * d_length / (d_dt * d_dt) + 8 * d_span.steepest() +
              64 * static_cast<double>(std::min(d_span.pieces() - 1, most_corners)))))),
      d_single{ fft<float>(d_size), std::deque<precision<float>::table>(d_finest + 1) },
      d_double{ fft<double>(d_size), std::deque<precision<double>::table>(d_finest + 1) }
{
}

template <class Real>
const auto& split_step::factors(const precision<Real>& math, std::size_t halvings) const
{
    auto& entry = math.tables[halvings];
    std::call_once(entry.made, [&] {
        const auto size = static_cast<double>(d_size);
        for (std::size_t i = 0; i < entry.factors.size(); ++i) {
            const double z =
                std::ldexp(length(), -static_cast<int>(halvings)) * dispersion_shares[i];
            entry.factors[i].resize(d_size);
            for (std::size_t n = 0; n < d_size; ++n) {
                const double omega = 2 * pi * signed_bin(n, d_size) / (size * d_dt);
                entry.factors[i][n] = std::complex<Real>(
                    std::polar(1 / size, dispersion_phase(omega, z, third_order())) -
                    (is_incremental<Real>() ? 1 / size : 0));
            }
        }
    });
    return entry.factors;
}

double split_step::kerr_weight(std::size_t piece, double position) const
{
    const auto pieces = static_cast<std::size_t>(d_pieces);
    const double share =
        (static_cast<double>(piece % pieces) + d_from + position * d_part) / d_pieces;
    return d_kerr_scale * d_gains[piece / pieces] * d_span.strength(share);
}

double split_step::kerr_length(std::size_t piece) const
{
    constexpr int places = 16;
    double sum = 0;
    for (int i = 0; i < places; ++i) {
        sum += kerr_weight(piece, (i + 0.5) / places);
    }
    return sum * d_length / places;
}

//! Measures the bandwidth as the variance of the power spectrum above its noise floor, so
//! that white noise does not shorten the steps.
template <class Block>
void split_step::measure_band(const std::vector<Block>& bins,
                              progress& now,
                              band_usage& usage) const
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
            const double power = power_at(bins, n);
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
    // Noise has a flat spectrum. Signal at the band edge either stands above the noise
    // floor or is still falling towards it.
    constexpr std::size_t top = 7;
    for (const auto& [outer, inner] :
         { std::pair(top, top - 1), std::pair(top + 1, top + 2) }) {
        if (bands[outer].power > floor || bands[inner].power > 2 * bands[outer].power) {
            usage.edge = std::max(usage.edge, bands[outer].power);
        }
    }
    usage.total = std::max(usage.total, total.power);
    const double variance = total.power > 0 ? total.second / total.power -
                                                  std::pow(total.first / total.power, 2)
                                            : 0;
    now.last_peak = now.peak;
    now.bandwidth_squared =
        variance * std::pow(2 * pi / (static_cast<double>(d_size) * d_dt), 2);
}

double split_step::steps_for(const progress& now, double position) const
{
    const auto steps = [&](double constant, double kerr, double rate) {
        return rate * d_length * std::pow(constant * kerr * d_z / d_accuracy, 0.25);
    };
    const double weight = kerr_weight(now.piece, position);
    const double kerr = now.peak * weight;
    // Solitons follow a span's path-averaged power, unless they evolve faster than the
    // power decays.
    const double decay = d_span.steepest() * d_part / (d_length * d_pieces);
    const double focusing =
        std::min(kerr, std::max(d_mean_kerr * now.peak, kerr - decay));
    // A corner of a profile causes an error of second order in the step size. With one
    // step between two corners, the error is about 3e-3 for a Raman span.
    constexpr double corner_error = 3e-3;
    const double corners =
        static_cast<double>(std::min(d_span.pieces() - 1, most_corners)) * d_part /
        d_pieces * std::sqrt(corner_error / d_accuracy);
    const double dispersion =
        4 * now.bandwidth_squared *
        (1 + 3 * std::abs(third_order()) * std::sqrt(std::abs(now.bandwidth_squared)));
    return std::max({ steps(mixing_error, kerr, kerr + dispersion + decay),
                      steps(focusing_error, focusing, focusing),
                      corners });
}

template <class Real>
void split_step::advance(const precision<Real>& math,
                         std::vector<typename precision<Real>::block>& field,
                         std::vector<typename precision<Real>::block>& bins,
                         progress& now,
                         workspace& work) const
{
    constexpr bool single = std::is_same_v<Real, float>;
    float energy = 0;
    if constexpr (single) {
        energy = energy_of(field);
    }
    const std::size_t ticks = std::size_t{ 1 } << d_finest;
    for (std::size_t count = 1; now.tick < ticks; ++count) {
        double position = static_cast<double>(now.tick) / static_cast<double>(ticks);
        const double steps = steps_for(now, position);
        if (single && rounding_error * std::max(steps, 1.0) * d_z / d_length *
                              (1 + d_mean_kerr * now.peak * d_z) >
                          d_accuracy) {
            return;
        }
        std::size_t halvings = 0;
        while (halvings < d_finest &&
               (std::ldexp(1.0, static_cast<int>(halvings)) < steps ||
                now.tick % (ticks >> halvings) != 0)) {
            ++halvings;
        }
        const double step = std::ldexp(1.0, -static_cast<int>(halvings));
        const auto& dispersion = factors(math, halvings);
        for (std::size_t i = 0; i < 7; ++i) {
            now.peak = kerr_step(field,
                                 kerr_shares[std::min(i, 6 - i)] * step * d_length *
                                     kerr_weight(now.piece, position));
            if (i < 6) {
                for (std::size_t p = 0; p < field.size(); ++p) {
                    math.transform.forward(field[p], bins[p]);
                }
                if (i == 5 && count > 2 &&
                    std::abs(now.peak - now.last_peak) > 0.2 * now.last_peak) {
                    // A pulse has narrowed or widened, so the bandwidth has changed.
                    measure_band(bins, now, work.usage);
                }
                for (std::size_t p = 0; p < field.size(); ++p) {
                    multiply(bins[p], dispersion[std::min(i, 5 - i)]);
                    if constexpr (single) {
                        if (d_incremental) {
                            math.transform.inverse(bins[p], work.increment);
                            volk_32fc_x2_add_32fc(field[p].data(),
                                                  field[p].data(),
                                                  work.increment.data(),
                                                  d_size);
                            continue;
                        }
                    }
                    math.transform.inverse(bins[p], field[p]);
                }
                position += dispersion_shares[std::min(i, 5 - i)] * step;
            }
        }
        now.tick += ticks >> halvings;
        if constexpr (single) {
            if (count % steps_between_gains == 0 || now.tick == ticks) {
                restore_energy(field, energy);
            }
        }
    }
}

void split_step::cross(std::size_t piece, workspace& work) const
{
    const kernels::flush_denormals fast;
    progress now{ piece, 0, kerr_step(work.field, 0) };
    if (now.peak == 0) {
        return;
    }

    measure_band(work.bins, now, work.usage);
    advance(d_single, work.field, work.bins, now, work);
    if (now.tick < std::size_t{ 1 } << d_finest) {
        convert(work.field, work.fine_field);
        advance(d_double, work.fine_field, work.fine_bins, now, work);
        convert(work.fine_field, work.field);
    }
}

} // namespace gr::nfdm
