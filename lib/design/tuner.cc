// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/tuner.h"

#include <gnuradio/nfdm/constellation.h>

#include "support/optimiser.h"

#include <algorithm>
#include <memory>
#include <numeric>

namespace gr::nfdm {
namespace {

//! The bandwidth is kept below the requested one by this fraction, which covers the
//! scatter of its measurement.
constexpr double band_margin = 0.006;
//! The pulses are kept this far from the window's edge, as a fraction of the period.
constexpr double edge_margin = 0.005;
//! These are the penalty weights of the three constraints. Each is a little more than the
//! figure of merit loses by fixing a unit of violation: 0.1 for the logarithm of the
//! error rate, 1 for the relative bandwidth and 2 for the fraction of the window.
constexpr std::array<double, 3> prices{ 0.2, 1.5, 3 };

//! The variables of the optimiser. Each is the logarithm of a factor on one of the
//! lattice's parameters. The value of each *_step is also its index in lattice::steps.
enum knob : std::uint8_t {
    xi_step,
    eta_step,
    ring_step,
    window,
    ratio_step,
    mean_eta,
    spacing
};

std::vector<knob> knobs_of(const lattice& shape, bool has_scale)
{
    std::vector<knob> used{ window };
    if (has_scale) {
        used.push_back(mean_eta);
    }
    for (const knob step : { xi_step, eta_step, ring_step, ratio_step }) {
        if (shape.part_bits[step] > 0) {
            used.push_back(step);
        }
    }
    if (shape.solitons > 1) {
        used.push_back(spacing);
    }
    return used;
}

//! Rounds to four significant digits, which is finer than any forecast and short enough
//! to print.
double rounded(double value)
{
    const double unit =
        value == 0 ? 1 : std::pow(10.0, 3 - std::floor(std::log10(std::abs(value))));
    return std::round(value * unit) / unit;
}

lattice adjusted(lattice shape, const std::vector<knob>& knobs, const double* values)
{
    std::array<double, spacing + 1> by{};
    for (std::size_t i = 0; i < knobs.size(); ++i) {
        by[knobs[i]] = values[i];
    }
    // The window affects the error rate far more strongly than the level spacings do, so
    // its exponent is halved.
    shape.period = rounded(shape.period * std::exp((by[window] - by[mean_eta]) / 2));
    shape.height = rounded(shape.height * std::exp(by[mean_eta]));
    shape.spacing = rounded(shape.spacing * std::exp(by[spacing] + by[mean_eta] / 2));
    for (const knob step : { xi_step, eta_step, ring_step, ratio_step }) {
        shape.steps[step] =
            rounded(shape.steps[step] * std::exp(by[step] + by[mean_eta] / 2));
    }
    return shape;
}

} // namespace

bool within_limits(const lattice& shape)
{
    const auto& bits = shape.part_bits;
    const auto range = [&](knob step) {
        return shape.steps[step] * static_cast<double>((1U << bits[step]) - 1);
    };
    return *std::max_element(bits.begin(), bits.end()) <= most_level_bits &&
           shape.solitons * (bits[0] + bits[1]) <= most_symbol_bits &&
           bits[2] + bits[3] > 0 && (shape.polarisations == 1 || bits[4] + bits[5] > 0) &&
           std::size_t{ 1 } << std::max(bits[2] + bits[3], bits[4] + bits[5]) <=
               max_points &&
           range(eta_step) < 2 * shape.height &&
           (shape.solitons == 1 || range(xi_step) < shape.spacing);
}

double tuner::band_limit() const
{
    return d_request.link
               ? d_request.bandwidth * d_request.link->parameters().time_scale_ps *
                     1e-12 * (1 - band_margin)
               : HUGE_VAL;
}

std::array<double, 3> tuner::excesses(const forecast& expected) const
{
    // Far below the target, the error rate gives no more information and its logarithm is
    // too steep, so it is given a floor.
    return { prices[0] * std::log(expected.ber / d_ber + 1e-6),
             prices[1] * std::log(expected.bandwidth / band_limit() + 1e-6),
             prices[2] * (edge_margin - expected.clearance) };
}

candidate tuner::assess(const lattice& shape) const
{
    candidate made{ shape };
    if (!within_limits(shape)) {
        return made;
    }
    try {
        made.expected = make_forecast(shape, d_request, d_pulses);
    } catch (const std::invalid_argument&) { // eigenvalues coincide or exceed a limit
        return made;
    }
    const bool by_efficiency = d_request.goal == "efficiency" || !d_request.link;
    made.figure = std::log(static_cast<double>(shape.bits()) / shape.period /
                           (by_efficiency ? made.expected.bandwidth : 1));
    const auto all = excesses(made.expected);
    const double sum =
        std::accumulate(all.begin(), all.end(), 0.0, [](double total, double excess) {
            return total + std::max(excess, 0.0);
        });
    made.shortfall = std::isnan(sum) ? HUGE_VAL : sum;
    return made;
}

candidate tuner::tune(const lattice& start, double reach, int rounds) const
{
    const std::vector<knob> knobs = knobs_of(start, d_request.link.has_value());
    const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimiser(
        nlopt_create(NLOPT_LN_COBYLA, knobs.size()), nlopt_destroy);
    candidate best{ start };
    candidate last{ start };
    std::vector<double> where;
    std::exception_ptr failure;
    // NLopt asks separately for the objective and the constraints, so the last forecast
    // is cached. No exception may pass through NLopt.
    std::function<std::array<double, 4>(const double*)> visit =
        [&](const double* values) {
            try {
                if (where.empty() || !std::equal(where.begin(), where.end(), values)) {
                    where.assign(values, values + knobs.size());
                    if (d_go_on()) {
                        last = assess(adjusted(start, knobs, values));
                        best = last.beats(best) ? last : best;
                    } else {
                        nlopt_force_stop(optimiser.get());
                    }
                }
            } catch (...) {
                failure = std::current_exception();
                nlopt_force_stop(optimiser.get());
            }
            const auto all =
                std::isfinite(last.shortfall) ? excesses(last.expected) : prices;
            return std::array{ all[0],
                               all[1],
                               all[2],
                               std::isfinite(last.shortfall) ? last.figure
                                                             : best.figure };
        };
    using visitor = decltype(visit);
    nlopt_set_max_objective(
        optimiser.get(),
        [](unsigned, const double* values, double*, void* call) {
            return (*static_cast<visitor*>(call))(values)[3];
        },
        &visit);
    nlopt_add_inequality_mconstraint(
        optimiser.get(),
        prices.size(),
        [](unsigned count,
           double* out,
           unsigned,
           const double* values,
           double*,
           void* call) {
            std::copy_n((*static_cast<visitor*>(call))(values).begin(), count, out);
        },
        &visit,
        nullptr);
    nlopt_set_lower_bounds1(optimiser.get(), -1);
    nlopt_set_upper_bounds1(optimiser.get(), 1);
    nlopt_set_initial_step1(optimiser.get(), reach);
    nlopt_set_xtol_abs1(optimiser.get(), reach / 20);
    nlopt_set_maxeval(optimiser.get(), rounds * static_cast<int>(knobs.size() + 1));
    std::vector<double> values(knobs.size());
    optimise(optimiser.get(), values.data());
    if (failure) {
        std::rethrow_exception(failure);
    }
    return best;
}

} // namespace gr::nfdm
