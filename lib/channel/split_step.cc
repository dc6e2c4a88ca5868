// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel/split_step.h"

#include "dsp/correlate.h"
#include "kernels/filter.h"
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
    0.0829844064174052, 0.396309801498368, -0.0390563049223486, 0.1195241940131508
};
constexpr std::array<double, 3> dispersion_shares{ 0.245298957184271,
                                                   0.604872665711080,
                                                   -0.350171622895351 };

// The decay of the power causes less error than dispersion at the same rate, and counts
// with this weight. That is fitted to smooth pulses on the built-in link. It does not
// hold for the spectral tails of pulses that are cut off, which long steps bring into
// resonance.
constexpr double smooth_decay_weight = 0.5;

constexpr std::size_t max_halvings = 14;
// A span's profile with more corners than this is taken to approximate a smooth curve.
constexpr std::size_t most_corners = 16;

// An FFT's rounded twiddle factors lose 1e-8 of the energy. The energy is restored after
// this many steps.
constexpr std::size_t steps_between_gains = 4;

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

float split_step::peak_of(std::vector<buffer>& field)
{
    return kernels::kerr_step(field[0].data(),
                              field[0].size(),
                              0,
                              field.size() > 1 ? field[1].data() : nullptr);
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
      d_accuracy(require_range("accuracy", given.accuracy, 1e-7, 0.1)),
      // No field that the grid resolves needs shorter steps than this. The limit bounds
      // the run time and the memory.
      d_finest(std::min(
          max_halvings,
          ceil_log2(static_cast<std::uint64_t>(
              1 + 16 * d_length / (d_dt * d_dt) + 8 * d_span.steepest() +
              64 * static_cast<double>(std::min(d_span.pieces() - 1, most_corners)))))),
      d_transform(d_size)
{
    d_single.dispersion.resize(d_finest + 1);
    d_double.dispersion.resize(d_finest + 1);
}

template <class Real>
kernels::fiber_step<Real> split_step::step_of(const precision<Real>& tables,
                                              std::size_t halvings,
                                              const progress& now) const
{
    const double part = std::ldexp(1.0, -static_cast<int>(halvings));
    kernels::fiber_step<Real> step{};
    step.size = d_size;
    const auto& twiddles = tables.twiddles.get([&] {
        return std::array{ twiddle_table<Real>(d_size, 2, 1),
                           twiddle_table<Real>(d_size, 4, 3) };
    });
    step.twiddles = twiddles[0].values();
    step.cubed = twiddles[1].values();
    const auto& factors = tables.dispersion[halvings].get([&] {
        const auto size = static_cast<double>(d_size);
        std::vector<split_table<Real>> made;
        made.reserve(dispersion_shares.size());
        for (const double share : dispersion_shares) {
            made.emplace_back(d_size, [&](std::size_t i) {
                const double omega = 2 * pi *
                                     signed_bin(bin_in_step_order(i, d_size), d_size) /
                                     (size * d_dt);
                return std::polar(1 / size,
                                  dispersion_phase(
                                      omega, length() * part * share, third_order())) -
                       1 / size;
            });
        }
        return made;
    });
    double position = position_of(now);
    for (std::size_t i = 0; i < 7; ++i) {
        step.kerr[i] = static_cast<Real>(kerr_shares[std::min(i, 6 - i)] * part *
                                         d_length * kerr_weight(now.piece, position));
        if (i < 6) {
            step.dispersion[i] = factors[std::min(i, 5 - i)].values();
            position += dispersion_shares[std::min(i, 5 - i)] * part;
        }
    }
    return step;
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
void split_step::measure_band(progress& now, workspace& work) const
{
    struct band {
        double power, first, second;
    };
    // The bins are summed in cells, which are narrow beside any band that matters.
    constexpr std::size_t most_cells = 128;
    const std::size_t width = std::max<std::size_t>(d_size / most_cells, 1);
    std::array<band, 16> bands{};
    for (std::size_t n = 0; n < d_size; n += width) {
        double power = 0;
        for (const buffer& bins : work.bins) {
            power += kernels::overlap(&bins[n], &bins[n], width).real();
        }
        const double frequency =
            signed_bin(n, d_size) + static_cast<double>(width - 1) / 2;
        band& sum = bands[n * bands.size() / d_size];
        sum = { sum.power + power,
                sum.first + power * frequency,
                sum.second + power * frequency * frequency };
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
            work.usage.edge = std::max(work.usage.edge, bands[outer].power);
        }
    }
    work.usage.total = std::max(work.usage.total, total.power);
    const double variance = total.power > 0 ? total.second / total.power -
                                                  std::pow(total.first / total.power, 2)
                                            : 0;
    // An error in tails that lie below the amplifiers' noise is harmless.
    now.has_tails =
        !work.noisy && floor * bands.size() > d_accuracy * d_accuracy * total.power;
    now.last_peak = now.peak;
    now.bandwidth_squared =
        variance * std::pow(2 * pi / (static_cast<double>(d_size) * d_dt), 2);
}

double split_step::steps_for(const progress& now) const
{
    const auto steps = [&](double constant, double kerr, double rate) {
        return rate * d_length * std::pow(constant * kerr * d_z / d_accuracy, 0.25);
    };
    const double weight = kerr_weight(now.piece, position_of(now));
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
    return std::max(
        { steps(mixing_error,
                kerr,
                kerr + dispersion + decay * (now.has_tails ? 1 : smooth_decay_weight)),
          steps(focusing_error, focusing, focusing),
          corners });
}

template <class Real>
void split_step::advance(const precision<Real>& tables,
                         std::vector<typename fft<Real>::buffer>& field,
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
        const double steps = steps_for(now);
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
        kernels::fiber_step<Real> step = step_of(tables, halvings, now);
        step.x = field[0].data();
        step.y = field.size() > 1 ? field[1].data() : nullptr;
        step.scratch = reinterpret_cast<Real*>(work.scratch.data());
        now.tick += ticks >> halvings;
        if constexpr (single) {
            now.peak = kernels::step_fiber(step);
            if (count % steps_between_gains == 0 || now.tick == ticks) {
                restore_energy(field, energy);
            }
        } else {
            now.peak = kernels::step_fiber_double(step);
        }
        if (count > 2 && std::abs(now.peak - now.last_peak) > 0.2 * now.last_peak) {
            // A pulse has narrowed or widened, so the bandwidth has changed.
            if constexpr (!single) {
                convert(field, work.field);
            }
            for (std::size_t p = 0; p < field.size(); ++p) {
                d_transform.forward(work.field[p], work.bins[p]);
            }
            measure_band(now, work);
        }
    }
}

void split_step::cross(std::size_t piece, workspace& work) const
{
    const kernels::flush_denormals fast;
    progress now{ piece, 0, peak_of(work.field) };
    if (now.peak == 0) {
        return;
    }

    measure_band(now, work);
    advance(d_single, work.field, now, work);
    if (now.tick < std::size_t{ 1 } << d_finest) {
        convert(work.field, work.fine_field);
        advance(d_double, work.fine_field, now, work);
        convert(work.fine_field, work.field);
    }
}

} // namespace gr::nfdm
