// SPDX-License-Identifier: GPL-3.0-or-later

#include "schemes/solitons/noise_models.h"

#include "schemes/solitons/screen.h"
#include "support/linear_algebra.h"
#include "support/numbers.h"

#include <algorithm>
#include <utility>

namespace gr::nfdm {
namespace {

using Eigen::Index;

/*!
 * A trained model is evaluated at no less than this fraction of its training noise
 * variance. Where training saw more scatter than theory predicts, by chance or through
 * second-order effects, the excess is stored as a fixed covariance in those directions
 * alone. It is some tenths of the training noise, so at a lower noise variance it would
 * dominate and leave the covariance nearly singular.
 */
constexpr double least_trained_share = 0.25;

//! Returns 0 for xi or eta, 1 for ln|b| and 2 for arg b.
std::size_t kind_of(part which)
{
    return which == part::arg_b ? 2 : which == part::log_abs_b ? 1 : 0;
}

kernels::gaussian_models::hypothesis blank_model(const hypothesis& h,
                                                 const kernels::gaussian_models& models)
{
    kernels::gaussian_models::hypothesis model;
    model.roots = h.arriving.size();
    const coordinates order = models.order(model);
    const double reference = models.relative_phases && model.roots > 0
                                 ? h.expected.coordinate(part::arg_b, 0)
                                 : 0;
    for (std::size_t i = 0; i < order.size(); ++i) {
        const double value = h.expected.coordinate(order.part_at(i), order.place_at(i));
        model.mean.push_back(static_cast<float>(
            order.part_at(i) == part::arg_b ? std::remainder(value - reference, 2 * pi)
                                            : value));
    }
    model.factor.resize(order.size() * (order.size() + 1) / 2);
    return model;
}

//! Returns the points on each ring, or 1 if training has told them apart.
std::size_t alike_phases(const hypothesis_set& set, std::size_t k)
{
    const std::size_t phases = set.layout.ring_phases(k);
    for (std::size_t p = 0; p < set.points[k].size(); ++p) {
        const point_model& first = set.points[k][p - p % phases];
        const point_model& own = set.points[k][p];
        if (std::abs(own.shift - first.shift) +
                std::abs(own.spread[0] - first.spread[0]) +
                std::abs(own.spread[1] - first.spread[1]) >
            std::numeric_limits<float>::epsilon()) {
            return 1;
        }
    }
    return phases;
}

std::vector<kernels::gaussian_models::constellation> point_models(
    const hypothesis_set& set, noise_models::point_fields fields, bool own_spreads)
{
    std::vector<kernels::gaussian_models::constellation> all(set.points.size());
    for (std::size_t k = 0; k < all.size(); ++k) {
        if (fields == noise_models::point_fields::split) {
            all[k].phases = static_cast<std::uint32_t>(alike_phases(set, k));
        }
        for (std::size_t p = 0; p < set.points[k].size(); p += all[k].phases) {
            const cfloat mean(set.log_factor(k, p));
            const auto [size, phase] =
                (own_spreads ? set.points[k][p] : point_model()).spread;
            all[k].rings.push_back({ mean.real(),
                                     static_cast<float>(mean.imag() / (2 * pi)),
                                     { static_cast<float>(1 / (size * size)),
                                       static_cast<float>(1 / (phase * phase)) },
                                     static_cast<float>(2 * std::log(size * phase)) });
        }
    }
    return all;
}

} // namespace

noise_models::noise_models(const soliton_model& channel, bool with_b, point_fields fields)
    : d_shared(channel.hypotheses(with_b)),
      d_set(*d_shared),
      d_has_fixed(std::any_of(d_set.all.begin(),
                              d_set.all.end(),
                              [](const hypothesis& h) { return h.fixed.rows() > 0; })),
      d_dt(channel.symbols.grid().dt()),
      d_link_variance(channel.link_variance()),
      d_floor(channel.floor()),
      d_least_variance(
          std::max(d_floor, least_trained_share * channel.trained.noise_variance))
{
    d_gaussian.least_roots = d_gaussian.roots = channel.symbols.max_eigenvalues();
    d_gaussian.polarisations = channel.symbols.polarisations();
    d_gaussian.joint = with_b || channel.symbols.modulates_b();
    d_gaussian.relative_phases = d_gaussian.joint && !d_set.steady_phase;
    d_gaussian.free_phases = d_set.free_phases();
    d_gaussian.points = point_models(d_set, fields, true);
    for (const hypothesis& h : d_set.all) {
        d_gaussian.least_roots = std::min(d_gaussian.least_roots, h.arriving.size());
        d_gaussian.hypotheses.push_back(blank_model(h, d_gaussian));
    }
    plan_screen(d_gaussian);
    d_euclidean = d_gaussian;
    d_euclidean.points = point_models(d_set, fields, false);
    d_scratch.resize(2 * d_set.layout.order().size() * d_set.layout.order().size());
    if (!d_has_fixed) {
        factorise(1);
    }
    set_variance(0);
}

void noise_models::set_variance(double noise_variance)
{
    if (std::exchange(d_variance, noise_variance) == noise_variance) {
        return;
    }
    const double variance = modelled_variance();
    if (d_has_fixed) {
        factorise(variance);
    } else {
        d_gaussian.precision = d_euclidean.precision = static_cast<float>(1 / variance);
        d_equivalent_variance = variance;
    }
}

void noise_models::factorise(double noise_variance)
{
    struct tally {
        double sum = 0;
        double count = 0;
    };
    std::array<tally, kernels::max_roots + 1> by_roots{};
    tally weight;
    for (std::size_t index = 0; index < d_set.all.size(); ++index) {
        const auto& model = d_gaussian.hypotheses[index];
        weight.sum += factorise(index, noise_variance);
        weight.count += static_cast<double>(model.mean.size());
        by_roots[model.roots].sum += model.log_determinant;
        by_roots[model.roots].count += 1;
    }
    d_equivalent_variance = weight.count / weight.sum;
    // Densities of different dimension cannot be compared, so the log determinants are
    // centred separately for each count of eigenvalues. If all symbols have the same
    // count, this changes no decision.
    for (auto& model : d_gaussian.hypotheses) {
        model.log_determinant -=
            static_cast<float>(by_roots[model.roots].sum / by_roots[model.roots].count);
    }
    // Im lambda of a lone soliton has the variance eta dt sigma^2 / 2, so the squared
    // distance at which the soliton vanishes is eta times this cost. A spurious
    // eigenvalue is given the same cost.
    d_gaussian.stray_cost =
        static_cast<float>(2 / (d_dt * (noise_variance + d_link_variance)));
    fit_euclidean(noise_variance);
    fit_screen(d_gaussian);
    fit_screen(d_euclidean);
}

//! Factorises one hypothesis's covariance C. Returns the trace of C^-1 times the
//! receiver's covariance.
double noise_models::factorise(std::size_t index, double noise_variance)
{
    const hypothesis& h = d_set.all[index];
    auto& model = d_gaussian.hypotheses[index];
    const coordinates stored = h.arriving.order(d_set.joint);
    const coordinates order = d_gaussian.order(model);
    const bool relative = d_gaussian.relative_phases && model.roots > 0;
    const auto unused = static_cast<Index>(order.index(part::arg_b, 0));
    const auto size = static_cast<Index>(order.size());
    Eigen::Map<Eigen::MatrixXd> c(d_scratch.data(), size, size);
    Eigen::Map<Eigen::MatrixXd> receiver(d_scratch.data() + size * size, size, size);
    // Diagonal loading keeps the Cholesky factor within single precision. It is increased
    // until a singular matrix can be factorised.
    for (double ridge = 1e-10;; ridge *= 100) {
        for (Index r = 0; r < size; ++r) {
            for (Index col = 0; col < size; ++col) {
                const std::size_t from_r = order.in(stored, r);
                const std::size_t from_c = order.in(stored, col);
                c(r, col) = h.covariance(noise_variance, from_r, from_c);
                receiver(r, col) = h.receiver(from_r, from_c);
            }
        }
        if (relative) {
            make_phases_relative(c, order);
            make_phases_relative(receiver, order);
            c(unused, unused) = 1;
        }
        c.diagonal() *= 1 + ridge;
        if (cholesky(c) || ridge > 1) {
            solve_factored(c, receiver);
            break;
        }
    }
    auto out = model.factor.begin();
    for (Index r = 0; r < size; ++r) {
        for (Index col = 0; col <= r; ++col) {
            *out++ = static_cast<float>(relative && r == unused ? 0
                                        : r == col              ? 1 / c(r, r)
                                                                : c(r, col));
        }
    }
    model.log_determinant = static_cast<float>(2 * c.diagonal().array().log().sum());
    return receiver.trace();
}

void noise_models::fit_euclidean(double noise_variance)
{
    std::array<double, 3> variance{};
    std::array<double, 3> count{};
    double eta_sum = 0;
    for (const hypothesis& h : d_set.all) {
        const coordinates order = h.arriving.order(d_gaussian.joint);
        for (std::size_t i = 0; i < order.size(); ++i) {
            variance[kind_of(order.part_at(i))] += h.covariance(noise_variance, i, i);
            count[kind_of(order.part_at(i))] += 1;
        }
        for (const cdouble lambda : h.arriving.eigenvalues) {
            eta_sum += lambda.imag();
        }
    }
    for (auto& model : d_euclidean.hypotheses) {
        for (std::size_t i = 0; i < model.mean.size(); ++i) {
            const std::size_t kind = kind_of(d_euclidean.order(model).part_at(i));
            model.factor[i * (i + 3) / 2] =
                static_cast<float>(std::sqrt(count[kind] / variance[kind]));
        }
    }
    // The cost is the mean Im lambda divided by the mean variance of xi and eta.
    d_euclidean.stray_cost = static_cast<float>(2 * eta_sum / variance[0]);
}

} // namespace gr::nfdm
