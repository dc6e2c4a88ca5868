// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/continuous_plan.h"
#include "nft/many_pulses.h"
#include "support/require.h"

#include <numeric>

// This file finds the continuous spectra of many pulses.

namespace gr::nfdm {
namespace {

//! The results then take at most 3 GiB.
constexpr std::size_t most_spectrum_values = 1U << 26U;
//! The kernel's interpolation leaves this error. The grid adds at most the factor below
//! times Sum |u|^2 (|u|^2 + |du|^2), where du is the step between two samples of u = q
//! dt.
constexpr double interpolation_error = 5e-5;
constexpr double splitting_error = 0.25;

struct pulse_figures {
    double peak = 0, energy = 0, error = 0;
};

pulse_figures
figures_of(const cfloat* q, std::size_t values, std::size_t polarisations, double dt)
{
    float peak = 0, energy = 0, roughness = 0;
    for (std::size_t n = 0; n + polarisations < values; ++n) {
        const float power = std::norm(q[n]);
        peak = std::max(peak, power);
        energy += power;
        roughness += power * (power + std::norm(q[n + polarisations] - q[n]));
    }
    const auto each = static_cast<double>(polarisations);
    return { std::sqrt(peak),
             energy * dt,
             interpolation_error + splitting_error * each * roughness * std::pow(dt, 4) };
}

} // namespace

std::pair<matrix<cdouble>, matrix<cdouble>>
continuous_spectra(const grid& g,
                   const pulse_rows& pulses,
                   const std::vector<double>& xi,
                   const array_options& options,
                   bool focusing)
{
    tile_loop loop(pulses.rows, pulses.cols, options);
    const std::size_t each = options.polarisations;
    require_rows(g, pulses, each);
    require_range("the number of pulses times that of xi",
                  pulses.rows * xi.size(),
                  0,
                  most_spectrum_values);
    require_resolved(g, xi);
    std::pair all{ matrix<cdouble>(pulses.rows, xi.size()),
                   matrix<cdouble>(pulses.rows, xi.size() * each) };
    std::vector<std::size_t> order(xi.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
        return xi[a] < xi[b];
    });
    std::optional<kernels::continuous_plan> plan;
    if (focusing && !xi.empty() && options.accuracy > interpolation_error) {
        std::vector<double> rising = xi;
        std::sort(rising.begin(), rising.end());
        plan = plan_continuous(g, each, spectrum_kind::b, rising);
    }
    struct scratch {
        std::vector<cfloat> copy;
        std::vector<kernels::row> rows, a, b;
    };
    std::vector<scratch> held(loop.threads());
    loop.run([&](std::size_t first, std::size_t count, std::size_t member) {
        scratch& own = held[member];
        kernels::row usable{};
        const cfloat* samples =
            plan ? single_rows(pulses, first, count, own.copy) : nullptr;
        if (plan) {
            own.rows.resize(plan->scratch_rows());
            own.a.resize(2 * xi.size());
            own.b.resize(plan->width() * xi.size());
            kernels::measure_continuous(*plan,
                                        samples,
                                        count,
                                        own.rows.data(),
                                        own.b.data(),
                                        usable,
                                        own.a.data());
        }
        for (std::size_t lane = 0, row = first; lane < count; ++lane, ++row) {
            const cfloat* single =
                usable[lane] != 0 ? samples + lane * pulses.cols : nullptr;
            const pulse_figures figures =
                single != nullptr ? figures_of(single, pulses.cols, each, g.dt())
                                  : pulse_figures();
            if (single == nullptr || figures.error > options.accuracy) {
                tile_loop::for_row(row, [&] {
                    const cvector q = row_of(pulses, row);
                    const auto [a, b] = continuous_spectrum(g, q, xi, each, focusing);
                    std::copy(a.begin(), a.end(), all.first.data() + row * a.size());
                    std::copy(b.begin(), b.end(), all.second.data() + row * b.size());
                    loop.warn(row, edge_diagnostic(g, q, each));
                });
                continue;
            }
            for (std::size_t n = 0; n < xi.size() * each; ++n) {
                const std::size_t i = n / each;
                all.first(row, order[i]) = { own.a[2 * i][lane], own.a[2 * i + 1][lane] };
                all.second(row, order[i] * each + n % each) = { own.b[2 * n][lane],
                                                                own.b[2 * n + 1][lane] };
            }
            loop.warn(
                row,
                quick_edge_diagnostic(g, single, each, figures.peak, figures.energy));
        }
    });
    return all;
}

} // namespace gr::nfdm
