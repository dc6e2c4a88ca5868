// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/span.h"

#include "support/require.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>

namespace gr::nfdm {
namespace {

constexpr double nepers_per_db = 0.23025850929940458;
//! A span with profiles is cut into at least this many cells. Within a cell the nonlinear
//! strength is taken to be exponential, which is exact for a span without profiles. With
//! this many cells, a profile that changes by a factor of two is followed to 1e-6.
constexpr std::size_t least_cells = 240;

double along(const std::vector<double>& profile, double share, double otherwise)
{
    if (profile.empty()) {
        return otherwise;
    }
    const double place = share * static_cast<double>(profile.size() - 1);
    const std::size_t i = std::min(static_cast<std::size_t>(place), profile.size() - 2);
    return profile[i] + (place - static_cast<double>(i)) * (profile[i + 1] - profile[i]);
}

//! Returns the mean of exp(x) for x from a to b.
double mean_exp(double a, double b)
{
    return std::exp(a) * (a == b ? 1 : std::expm1(b - a) / (b - a));
}

} // namespace

span::span(const link_parameters& p)
    : d_km(p.span_km),
      d_sign(p.beta2_ps2_per_km < 0 ? 1 : -1)
{
    const bool lumped = p.amplifier != "distributed";
    const double loss = p.loss_db_per_km * p.span_km * nepers_per_db;
    const double figure = std::pow(10.0, p.noise_figure_db / 10);
    const auto log_power = [&](double share) {
        return p.gain_profile_db.empty()
                   ? (lumped ? -loss * share : 0)
                   : nepers_per_db * along(p.gain_profile_db, share, 0);
    };
    const auto beta2 = [&](double share) {
        return std::abs(p.beta2_ps2_per_km) * along(p.beta2_profile, share, 1);
    };
    const auto log_kerr = [&](double share) {
        return std::log(p.gamma_per_w_km * along(p.gamma_profile, share, 1)) +
               log_power(share);
    };

    const std::size_t points = std::max(
        { p.gain_profile_db.size(), p.beta2_profile.size(), p.gamma_profile.size() });
    d_pieces = std::max<std::size_t>(points, 2) - 1;
    const std::size_t cells = points == 0 ? 1 : d_pieces * (least_cells / d_pieces + 1);
    const double width = 1 / static_cast<double>(cells);
    d_nodes.push_back({ 0, log_kerr(0) - std::log(beta2(0)), 0, 0 });
    for (std::size_t i = 0; i < cells; ++i) {
        const double from = static_cast<double>(i) * width;
        const double to = from + width;
        // The distributed gain is the change of power plus the loss that it offsets. Its
        // spontaneous emission factor is n_sp = F / 2.
        const double gain = std::max(log_power(to) - log_power(from) + loss * width, 0.0);
        const node last = d_nodes.back();
        d_nodes.push_back(
            { last.dispersion + (beta2(from) + beta2(to)) / 2 * width * d_km,
              log_kerr(to) - std::log(beta2(to)),
              last.photons +
                  figure / 2 * gain * mean_exp(-log_power(from), -log_power(to)),
              log_power(to) });
        d_kerr += mean_exp(log_kerr(from), log_kerr(to)) * width * d_km;
        d_steepest = std::max(d_steepest,
                              std::abs(d_nodes.back().log_strength - last.log_strength) /
                                  (d_nodes.back().dispersion - last.dispersion));
    }
    d_steepest *= dispersion();
    d_third_order =
        p.beta3_ps3_per_km * d_km / (3 * d_sign * dispersion() * p.time_scale_ps);
    d_end_photons = lumped ? (std::exp(-log_power(1)) * figure - 1) / 2 : 0;
    if (d_end_photons < 0 && p.gain_profile_db.empty()) {
        refuse(
            "noise_figure_db is {:g}, but with a gain of {:g} dB it must be {:g} or more",
            p.noise_figure_db,
            p.loss_db_per_km * p.span_km,
            -p.loss_db_per_km * p.span_km);
    }
    d_end_photons = std::max(d_end_photons, 0.0);
}

double span::interpolated(double node::*value, double share) const
{
    const double place = share * dispersion();
    const auto after =
        std::partition_point(d_nodes.begin() + 1, d_nodes.end() - 1, [&](const node& n) {
            return n.dispersion < place;
        });
    const node& before = after[-1];
    return before.*value + (place - before.dispersion) /
                               (after->dispersion - before.dispersion) *
                               ((*after).*value - before.*value);
}

double span::strength(double share) const
{
    return std::exp(interpolated(&node::log_strength, share));
}

std::pair<double, double> span::share_and_power(double km) const
{
    const double place = km / d_km * static_cast<double>(d_nodes.size() - 1);
    const std::size_t i = std::min(static_cast<std::size_t>(place), d_nodes.size() - 2);
    const double share = (d_nodes[i].dispersion +
                          (place - static_cast<double>(i)) *
                              (d_nodes[i + 1].dispersion - d_nodes[i].dispersion)) /
                         dispersion();
    return { share, std::exp(interpolated(&node::log_power, share)) };
}

double span::photons_until(double share) const
{
    return interpolated(&node::photons, share);
}

link_parameters with_changes(link_parameters parameters, std::size_t kind)
{
    if (kind < parameters.span_changes.size()) {
        for (const auto& change : parameters.span_changes[kind]) {
            if (change.first == gain_error_key) {
                continue;
            }
            const real_key* key = find_real_key(change.first);
            if (key == real_keys.end() || !key->of_span) {
                refuse(
                    "has the key {}, but may set only span_km, beta2_ps2_per_km, "
                    "gamma_per_w_km, loss_db_per_km, noise_figure_db and gain_error_db",
                    quote(change.first));
            }
            parameters.*key->field = change.second;
        }
    }
    return parameters;
}

std::vector<span> kinds_of_span(const link_parameters& parameters)
{
    std::vector<span> kinds;
    const std::size_t count =
        std::clamp<std::size_t>(parameters.span_changes.size(), 1, parameters.spans);
    kinds.reserve(count);
    for (std::size_t kind = 0; kind < count; ++kind) {
        kinds.emplace_back(with_changes(parameters, kind));
    }
    return kinds;
}

std::vector<double> launch_gains(const link_parameters& parameters)
{
    const auto& changes = parameters.span_changes;
    std::vector<double> gains{ 1 };
    double db = 0;
    for (std::size_t n = 0; n < static_cast<std::size_t>(parameters.spans); ++n) {
        if (!changes.empty() && changes[n % changes.size()].count(gain_error_key) > 0) {
            db = require_range(
                "the sum of gain_error_db along the link, whose span_changes repeat,",
                db + changes[n % changes.size()].at(gain_error_key),
                -30,
                30);
        }
        gains.push_back(std::pow(10, db / 10));
    }
    return gains;
}

double greatest_delay(const link& fiber, double omega)
{
    double third_order = 0;
    for (const span& kind : kinds_of_span(fiber.parameters())) {
        third_order = std::max(third_order, std::abs(kind.third_order()));
    }
    return omega * (2 + 3 * third_order * omega);
}

} // namespace gr::nfdm
