// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/carriers/carrier_model.h"

#include "modulation/constellation.h"
#include "nft/continuous_plan.h"
#include "schemes/carriers/carrier_shaper.h"
#include "support/linear_algebra.h"
#include "support/low_rank.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! The spectrum is measured where the carriers' total power exceeds this fraction of its
//! maximum. Elsewhere a value adds more second-order noise than signal.
constexpr double least_power = 0.02;
//! The limit on the spectral values of a group that is weighted by its covariance, over
//! both polarisations. A group then takes about a millisecond for each pulse.
constexpr std::size_t most_covariance_values = 256;
//! The covariance of a group is summed over at least this many samples for each of its
//! xi.
constexpr std::size_t samples_per_value = 3;
constexpr std::size_t most_shape_values = 1U << 21U;
//! Up to this many carriers are fitted together. More are divided into groups, whose
//! spans give nearly the same errors.
constexpr std::size_t most_together = 64;
constexpr std::size_t span_by_size = 32;
constexpr std::size_t span_by_covariance = 8;
//! Terms of second order grow with a pulse's energy, so the ridge on a group's covariance
//! is raised by its usual value for every so many carriers.
constexpr float carriers_per_ridge = 24;
//! A point takes this share of its noise from its own xi, and the rest from where |u| is
//! unrelated to it.
constexpr double own_noise_share = 0.5;

//! Compresses a matrix whose large entries lie near its diagonal, as low_rank.h says.
kernels::compressed_matrix compress(const Eigen::MatrixXd& whole)
{
    kernels::compressed_matrix made{ static_cast<std::size_t>(whole.rows()), 0, {} };
    for_each_block(
        whole,
        [&](Eigen::Index column) { return column * whole.rows() / whole.cols(); },
        [&](const matrix_block<Eigen::MatrixXd>& part) {
            kernels::compressed_matrix::block& block = made.blocks.emplace_back();
            block.first_row = part.first_row;
            block.rows = part.left.rows();
            block.first_column = part.first_column;
            block.columns = part.right ? part.right->cols() : part.left.cols();
            block.factored = part.right.has_value();
            const auto append = [&](const Eigen::MatrixXd& factor) {
                const auto entries = factor.reshaped<Eigen::RowMajor>();
                block.entries.insert(block.entries.end(), entries.begin(), entries.end());
            };
            if (part.right) {
                block.rank = part.right->rows();
                made.most_rank = std::max(made.most_rank, block.rank);
                append(*part.right);
            }
            append(part.left);
        });
    return made;
}

} // namespace

carrier_model::carrier_model(const modulation& what,
                             const std::optional<link>& route,
                             double launch_db,
                             training_summary record,
                             std::array<carrier_statistics, 2> learnt)
    : channel_model(what, route, launch_db, std::move(record)),
      continuous(*sent.as<carriers>()),
      oversampling(kind_of(continuous) == spectrum_kind::b ? 1 : 2),
      d_learnt(std::move(learnt))
{
    const carrier_parameters& p = continuous.parameters();
    const std::vector<double> xi = measured_xi();
    plan = plan_continuous(sent.grid(), sent.polarisations(), kind_of(continuous), xi);
    Eigen::MatrixXd all(continuous.count(), xi.size());
    for (std::size_t i = 0; i < xi.size(); ++i) {
        const auto phase_at = [&](double evolved, double time) {
            return cfloat(std::polar(
                1.0, 4 * xi[i] * xi[i] * evolved + 2 * xi[i] * (time - p.delay)));
        };
        const double middle = (sent.grid().t_min() + sent.grid().t_max()) / 2;
        plan.time_shifts[i] *= std::conj(phase_at(z() * (1 - p.precompensation), 0));
        windows[0].push_back(phase_at(-z() * p.precompensation, middle));
        windows[1].push_back(phase_at(z() * (1 - p.precompensation), middle));
        for (std::size_t n = 0; n < continuous.count(); ++n) {
            all(static_cast<Eigen::Index>(n), static_cast<Eigen::Index>(i)) =
                filtered(n, xi[i]);
        }
    }
    // In single precision, at least 1e-5 of the strongest carrier's power must remain in
    // each carrier after it is orthogonalised against the preceding ones.
    const Eigen::MatrixXd normal = times(all, all.transpose());
    Eigen::MatrixXd factor = normal;
    if (!cholesky(factor) || !(factor.diagonal().array().square().minCoeff() >
                               1e-5 * normal.diagonal().maxCoeff())) {
        refuse("the carriers cannot be told apart: they overlap too much{}",
               fiber ? ", or the link's filters cut some of them off" : "");
    }
    shapes = compress(all.transpose());
    solve_factored(factor, all);
    projector = compress(all);
    for (std::size_t n = 0; n < continuous.count(); ++n) {
        unweighted_variances.push_back(
            static_cast<float>(all.row(static_cast<Eigen::Index>(n)).squaredNorm()));
        phases.insert(phases.end(),
                      sent.polarisations(),
                      cfloat(std::polar(1.0, 2 * continuous.centre(n) * p.delay)));
    }
    choose_weighting(xi);
}

double carrier_model::filtered(std::size_t carrier, double xi) const
{
    return continuous.carrier(carrier, xi) *
           (fiber ? fiber->filter_gain(false, 2 * xi) * fiber->filter_gain(true, 2 * xi)
                  : 1);
}

std::vector<double> carrier_model::measured_xi() const
{
    const auto samples = static_cast<double>(sent.grid().samples());
    const auto last = static_cast<std::size_t>(oversampling * (samples - 1) / 2);
    const auto xi_at = [&](std::size_t i) {
        return (static_cast<double>(i) - static_cast<double>(last)) * pi /
               (oversampling * samples * sent.grid().dt());
    };
    std::vector<double> power(2 * last + 1);
    for (std::size_t i = 0; i < power.size(); ++i) {
        for (std::size_t n = 0; n < continuous.count(); ++n) {
            power[i] += std::pow(filtered(n, xi_at(i)), 2);
        }
    }
    const auto strong = [least =
                             least_power * *std::max_element(power.begin(), power.end())](
                            double own) { return own >= least; };
    const auto end = std::find_if(power.rbegin(), power.rend(), strong).base();
    std::vector<double> xi;
    for (auto own = std::find_if(power.begin(), end, strong); own != end; ++own) {
        // The refinement filters along xi, and so allows no gaps.
        if (strong(*own) || kind_of(continuous) == spectrum_kind::exponential) {
            xi.push_back(xi_at(static_cast<std::size_t>(own - power.begin())));
        }
    }
    if (xi.size() * continuous.count() > most_shape_values) {
        refuse("{} carriers over {} values of xi are past the limit for a detector",
               continuous.count(),
               xi.size());
    }
    return xi;
}

void carrier_model::choose_weighting(const std::vector<double>& xi)
{
    const std::size_t count = continuous.count();
    const std::size_t affordable =
        most_covariance_values * count / (xi.size() * sent.polarisations());
    if (plan.kind == spectrum_kind::exponential) {
        weighting = kernels::weighting::refined;
    } else if (plan.kind == spectrum_kind::reflection) {
        weighting = kernels::weighting::by_size;
        make_groups(xi, count <= most_together ? count : span_by_size);
    } else if (affordable > 0) {
        weighting = kernels::weighting::by_covariance;
        make_groups(xi,
                    count <= std::min(affordable, most_together)
                        ? count
                        : std::min(affordable, span_by_covariance));
        double widest = 0;
        for (const kernels::carrier_group& group : groups) {
            widest = std::max(widest,
                              xi[group.first_value + group.shapes.cols() - 1] -
                                  xi[group.first_value]);
        }
        plan.covariance_step = std::clamp<std::size_t>(
            static_cast<std::size_t>(
                pi / (samples_per_value * (widest * sent.grid().dt() + 1e-6))),
            1,
            ceil_div(plan.samples, 128));
    }
}

//! Each group keeps the middle half of its carriers, and has the xi that are nearer to
//! them than to any other.
void carrier_model::make_groups(const std::vector<double>& xi, std::size_t span)
{
    const std::size_t count = continuous.count();
    const auto first_value = [&](std::size_t n) -> std::size_t {
        if (n == 0 || n == count) {
            return n == 0 ? 0 : xi.size();
        }
        const double border = (continuous.centre(n - 1) + continuous.centre(n)) / 2;
        return std::lower_bound(xi.begin(), xi.end(), border) - xi.begin();
    };
    for (std::size_t done = 0; done < count; done += groups.back().kept) {
        const std::size_t first = std::min(done - std::min(done, span / 4), count - span);
        const std::size_t end = first + span == count ? count : first + span - span / 4;
        kernels::carrier_group& group = groups.emplace_back();
        group = { first,
                  first_value(first),
                  done - first,
                  end - done,
                  { span, first_value(first + span) - first_value(first) } };
        group.ridge *= span < count
                           ? std::max(static_cast<float>(count) / carriers_per_ridge, 1.F)
                           : 1;
        for (std::size_t n = 0; n < span; ++n) {
            for (std::size_t i = 0; i < group.shapes.cols(); ++i) {
                group.shapes(n, i) =
                    static_cast<float>(filtered(first + n, xi[group.first_value + i]));
            }
        }
    }
}

double carrier_model::residual_freedom() const
{
    return std::max(static_cast<double>(plan.width()) *
                        (static_cast<double>(plan.points()) -
                         oversampling * static_cast<double>(continuous.count())),
                    1.0);
}

double carrier_model::critical_variance() const
{
    return sent.mean_power() * static_cast<double>(plan.samples) /
           static_cast<double>(40 * continuous.count());
}

std::vector<kernels::stretched_point>
carrier_model::constellation_for(kernels::weighting how) const
{
    const cvector& values = continuous.parameters().constellation;
    std::vector<kernels::stretched_point> all = kernels::unstretched(values);
    const double peak = std::pow(continuous.shape(0), 2);
    const double other =
        peak * static_cast<double>(sent.polarisations() - 1) * mean_power_of(values);
    for (std::size_t label = 0; how == kernels::weighting::refined && label < all.size();
         ++label) {
        // The variance along u is given in carrier_refinement.h. The other polarisation
        // is taken at its mean power.
        const double own = peak * std::norm(values[label]);
        const double power = std::clamp(own + other, 1e-12, 10.0);
        const double variance = 1 + own_noise_share * (std::expm1(power) / power - 1) *
                                        std::min(own / power, 1.0);
        all[label].axis = cfloat(std::polar(std::sqrt(std::max(1 - 1 / variance, 0.0)),
                                            std::arg(values[label])));
        all[label].log_variance = static_cast<float>(std::log(variance));
    }
    return all;
}

double carrier_model::value_variance() const
{
    return std::pow(sent.grid().dt(), 2) * static_cast<double>(plan.samples) / 2;
}

channel_model::pulse_maker carrier_model::expected_pulses() const
{
    return [pulses = std::shared_ptr(shaper::of(sent, z(), z()))](
               const std::uint8_t* bits, cfloat* buffer) {
        std::copy_n(pulses->shape(bits), pulses->length(), buffer);
        return buffer;
    };
}

double carrier_model::phase_order() const
{
    // The outer ring of square QAM has about this many points.
    return 4 *
           std::sqrt(static_cast<double>(continuous.parameters().constellation.size()));
}

std::vector<diagnostic> carrier_model::diagnostics() const
{
    std::vector<diagnostic> warnings;
    if (weighting == kernels::weighting::equal) {
        warnings.push_back(
            diagnose("covariance_not_used",
                     "each carrier spans too many values of xi for the covariance of b, "
                     "so all of the spectrum is weighed alike"));
    }
    const carrier_parameters& p = continuous.parameters();
    const double spread =
        4 * continuous.centre(continuous.count() - 1) * z() *
        std::max(std::abs(p.precompensation), std::abs(1 - p.precompensation));
    // Under the exponential map, the carriers fill their width, so they leave the window
    // sooner. A twentieth of the window costs the outermost ones a few decibels.
    const double window = sent.grid().t_max() - sent.grid().t_min();
    const double outer_width = p.width * (1 - 2 * p.taper / 3);
    if (spread > (plan.kind == spectrum_kind::exponential
                      ? std::max(window - outer_width, 0.0) / 2 + window / 20
                      : 0.4 * window)) {
        warnings.push_back(
            diagnose("pulse_leaves_window",
                     "on this link the outer carriers move by {shift:.3g} time units, "
                     "out of a window of {window:.3g}; widen it, or precompensate half",
                     arg("shift", spread),
                     arg("window", window)));
    }
    simulator.check_link_run(warnings, "");
    return warnings;
}

} // namespace gr::nfdm
