// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/carrier_model.h"

#include "signal/shaper.h"
#include "support/linear_algebra.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! Values are taken where all carriers together have this share of their greatest power,
//! or more. Below that a value adds more of second-order noise than of signal.
constexpr double least_power = 0.02;
//! The Jacobian of b then takes 64 MiB for each thread, and a pulse some milliseconds.
constexpr std::size_t most_jacobian = 1U << 18U;
constexpr std::size_t most_shape_values = 1U << 21U;

} // namespace

carrier_model::carrier_model(const carriers& what, const std::optional<link>& route)
    : simulated_channel(what, route),
      continuous(*sent.as_carriers()),
      oversampling(what.reflection() ? 2 : 1)
{
    const grid& g = what.grid();
    const carrier_parameters& p = what.parameters();
    const auto samples = static_cast<double>(g.samples());
    const auto filtered = [&](double xi) {
        return fiber
                   ? fiber->filter_gain(false, 2 * xi) * fiber->filter_gain(true, 2 * xi)
                   : 1;
    };

    std::vector<double> xi;
    std::vector<double> power;
    const auto last = static_cast<std::int64_t>(oversampling * (samples - 1) / 2);
    for (std::int64_t i = -last; i <= last; ++i) {
        xi.push_back(static_cast<double>(i) * pi / (oversampling * samples * g.dt()));
        power.push_back(0);
        for (std::size_t n = 0; n < what.count(); ++n) {
            power.back() +=
                std::pow(what.shape(xi.back() - what.centre(n)) * filtered(xi.back()), 2);
        }
    }
    const double least = least_power * *std::max_element(power.begin(), power.end());
    std::size_t kept = 0;
    for (std::size_t i = 0; i < xi.size(); ++i) {
        xi[kept] = xi[i];
        kept += power[i] > least ? 1 : 0;
    }
    xi.resize(kept);
    if (kept * what.count() > most_shape_values) {
        refuse("{} carriers over {} values of xi are past the limit for a detector",
               what.count(),
               kept);
    }

    plan = { g.samples(), static_cast<float>(g.dt()), what.reflection(), {}, {} };
    Eigen::MatrixXd all(what.count(), kept);
    for (std::size_t i = 0; i < kept; ++i) {
        plan.mu.push_back(static_cast<float>(xi[i] * g.dt()));
        plan.turns.emplace_back(
            std::polar(1.0,
                       2 * xi[i] * (p.delay - g.t_max()) -
                           4 * xi[i] * xi[i] * z() * (1 - p.precompensation)));
        for (std::size_t n = 0; n < what.count(); ++n) {
            all(static_cast<Eigen::Index>(n), static_cast<Eigen::Index>(i)) =
                what.shape(xi[i] - what.centre(n)) * filtered(xi[i]);
        }
    }
    // Single precision needs each carrier to stand out of the others by this share of its
    // power.
    const Eigen::MatrixXd normal = times(all, all.transpose());
    Eigen::MatrixXd factor = normal;
    if (!cholesky(factor) || !(factor.diagonal().array().square().minCoeff() >
                               1e-5 * normal.diagonal().maxCoeff())) {
        refuse("the carriers cannot be told apart: they overlap too much{}",
               fiber ? ", or the link's filters cut some of them off" : "");
    }
    using by_rows =
        Eigen::Map<Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;
    shapes = { { what.count(), kept }, { what.count(), kept } };
    by_rows(shapes.shapes.data(), all.rows(), all.cols()) = all.cast<float>();
    solve_factored(factor, all);
    by_rows(shapes.projector.data(), all.rows(), all.cols()) = all.cast<float>();

    if (what.reflection() || kept * g.samples() <= most_jacobian) {
        weighting = what.reflection() ? kernels::weighting::by_size
                                      : kernels::weighting::by_covariance;
    }
    for (std::size_t n = 0; n < what.count(); ++n) {
        phases.emplace_back(std::polar(1.0, 2 * what.centre(n) * p.delay));
    }
}

double carrier_model::value_variance() const
{
    return std::pow(sent.grid().dt(), 2) * static_cast<double>(plan.samples) / 2;
}

simulated_channel::pulse_maker carrier_model::expected_pulses() const
{
    return [pulses = std::shared_ptr(shaper::of(sent, z(), z()))](
               const std::uint8_t* bits, cfloat* room) {
        std::copy_n(pulses->shape(bits), pulses->samples(), room);
        return room;
    };
}

double carrier_model::phase_order() const
{
    // The outer ring of square QAM has about this many places.
    return 4 *
           std::sqrt(static_cast<double>(continuous.parameters().constellation.size()));
}

std::vector<std::string> carrier_model::warnings() const
{
    std::vector<std::string> texts;
    if (weighting == kernels::weighting::equal) {
        texts.emplace_back("these pulses are too long for the covariance of b, so all of "
                           "the spectrum is weighed alike");
    }
    const double spread = 4 * continuous.centre(continuous.count() - 1) * z() *
                          std::max(std::abs(continuous.parameters().precompensation),
                                   std::abs(1 - continuous.parameters().precompensation));
    if (const double window = sent.grid().t_max() - sent.grid().t_min();
        spread > 0.4 * window) {
        texts.push_back(
            fmt::format("on this link the outer carriers move by {:.3g} time units, out "
                        "of a window of {:.3g}; widen it, or precompensate half",
                        spread,
                        window));
    }
    if (fiber && affordable_pulses() < least_run) {
        texts.emplace_back(
            "this link is too costly to simulate at set-up, so the detector expects "
            "ideal means, and its LLRs are not calibrated");
    }
    return texts;
}

} // namespace gr::nfdm
