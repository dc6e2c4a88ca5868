// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/tuner.h"

#include <gnuradio/nfdm/constellation.h>

#include "support/optimiser.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

//! The bandwidth is kept below the requested one by this fraction, which covers the
//! scatter of its measurement.
constexpr double band_margin = 0.006;
//! The pulses are kept this far from the window's edge, as a fraction of the period.
constexpr double edge_margin = 0.005;
//! These are the penalty weights of the three constraints. Each is a little more than the
//! objective loses by fixing a unit of violation: 0.1 for the logarithm of the
//! error rate, 1 for the relative bandwidth and 2 for the fraction of the window.
constexpr std::array<double, 3> penalty_weights{ 0.2, 1.5, 3 };

//! The variables of the optimiser. Each is the logarithm of a factor on one of the
//! lattice's parameters. The value of each *_step is also its index in lattice::steps.
enum variable : std::uint8_t {
    xi_step,
    eta_step,
    ring_step,
    window,
    ratio_step,
    mean_eta,
    spacing
};

std::vector<variable> variables_of(const lattice& shape, bool has_scale)
{
    std::vector<variable> used{ window };
    if (has_scale) {
        used.push_back(mean_eta);
    }
    for (const variable step : { xi_step, eta_step, ring_step, ratio_step }) {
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

lattice
adjusted(lattice shape, const std::vector<variable>& variables, const double* values)
{
    std::array<double, spacing + 1> by{};
    for (std::size_t i = 0; i < variables.size(); ++i) {
        by[variables[i]] = values[i];
    }
    // The window affects the error rate far more strongly than the level spacings do, so
    // its exponent is halved.
    shape.period = rounded(shape.period * std::exp((by[window] - by[mean_eta]) / 2));
    shape.height = rounded(shape.height * std::exp(by[mean_eta]));
    shape.spacing = rounded(shape.spacing * std::exp(by[spacing] + by[mean_eta] / 2));
    for (const variable step : { xi_step, eta_step, ring_step, ratio_step }) {
        shape.steps[step] =
            rounded(shape.steps[step] * std::exp(by[step] + by[mean_eta] / 2));
    }
    return shape;
}

} // namespace

bool within_limits(const lattice& shape)
{
    const auto& bits = shape.part_bits;
    const auto range = [&](variable step) {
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
    return request.link ? request.bandwidth * request.link->parameters().time_scale_ps *
                              1e-12 * (1 - band_margin)
                        : HUGE_VAL;
}

std::array<double, 3> tuner::constraints(const forecast& expected) const
{
    // Far below the target, the error rate gives no more information and its logarithm is
    // too steep, so it is given a floor.
    return { penalty_weights[0] * std::log(expected.ber / ber + 1e-6),
             penalty_weights[1] * std::log(expected.bandwidth / band_limit() + 1e-6),
             penalty_weights[2] * (edge_margin - expected.clearance) };
}

candidate tuner::assess(const lattice& shape) const
{
    candidate made{ shape };
    if (!within_limits(shape)) {
        return made;
    }
    try {
        made.expected = make_forecast(shape, request, pulses);
    } catch (const std::invalid_argument&) { // eigenvalues coincide or exceed a limit
        return made;
    }
    const bool by_efficiency = request.goal == "efficiency" || !request.link;
    made.objective = std::log(static_cast<double>(shape.bits()) / shape.period /
                              (by_efficiency ? made.expected.bandwidth : 1));
    double sum = 0;
    for (const double constraint : constraints(made.expected)) {
        sum += std::max(constraint, 0.0);
    }
    made.penalty = std::isnan(sum) ? HUGE_VAL : sum;
    return made;
}

candidate tuner::tune(const lattice& start, double radius, int simplices) const
{
    const std::vector<variable> variables = variables_of(start, request.link.has_value());
    const optimiser search(nlopt_create(NLOPT_LN_COBYLA, variables.size()),
                           nlopt_destroy);
    // At each point COBYLA evaluates the objective and then the constraints, so that one
    // forecast serves both.
    std::array<double, 3> latest{};
    const auto recall =
        [](unsigned count, double* out, unsigned, const double*, double*, void* known) {
            std::copy_n(static_cast<double*>(known), count, out);
        };
    nlopt_add_inequality_mconstraint(
        search.get(), latest.size(), recall, latest.data(), nullptr);
    nlopt_set_lower_bounds1(search.get(), -1);
    nlopt_set_upper_bounds1(search.get(), 1);
    nlopt_set_initial_step1(search.get(), radius);
    nlopt_set_xtol_abs1(search.get(), radius / 20);
    nlopt_set_maxeval(search.get(), simplices * static_cast<int>(variables.size() + 1));
    candidate best{ start };
    std::vector<double> origin(variables.size());
    minimise(search, origin.data(), [&](const double* values, double* /*gradient*/) {
        if (stopped) {
            nlopt_force_stop(search.get());
            return 0.0;
        }
        const candidate tried = assess(adjusted(start, variables, values));
        best = tried.beats(best) ? tried : best;
        // A lattice without a forecast violates each constraint by one unit.
        const bool known = std::isfinite(tried.penalty);
        latest = known ? constraints(tried.expected) : penalty_weights;
        return -(known ? tried : best).objective;
    });
    return best;
}

} // namespace gr::nfdm
