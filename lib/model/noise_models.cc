// SPDX-License-Identifier: GPL-3.0-or-later

#include "model/noise_models.h"

#include "support/numbers.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::nfdm {
namespace {

using Eigen::Index;

//! 0 for a part of an eigenvalue, 1 for ln|b| and 2 for a phase.
std::size_t kind_of(part which)
{
    return which == part::arg_b ? 2 : which == part::log_abs_b ? 1 : 0;
}

double entry(const hypothesis& h, double noise_variance, std::size_t r, std::size_t c)
{
    return noise_variance * h.receiver(r, c) +
           (h.amplifiers.rows() > 0 ? h.amplifiers(r, c) : 0);
}

kernels::gaussian_models::hypothesis blank_model(const hypothesis& h, bool joint)
{
    kernels::gaussian_models::hypothesis model;
    model.roots = h.arriving.size();
    const coordinates order = coordinates(model.roots, joint).paired();
    for (std::size_t i = 0; i < order.size(); ++i) {
        const double value = h.expected.coordinate(order.part_at(i), order.root_at(i));
        model.mean.push_back(static_cast<float>(
            order.part_at(i) == part::arg_b ? std::remainder(value, 2 * pi) : value));
    }
    model.factor.resize(order.size() * (order.size() + 1) / 2);
    return model;
}

} // namespace

noise_models::noise_models(const alphabet& symbols, const std::optional<link>& fiber)
    : d_set(symbols, fiber),
      d_has_link(fiber),
      d_dt(symbols.grid().dt()),
      d_link_variance(fiber ? fiber->noise_variance(symbols.grid()) : 0),
      // Rounding in single precision acts like noise at about this level.
      d_floor(symbols.noise_variance(100))
{
    d_gaussian.roots = symbols.max_eigenvalues();
    d_gaussian.joint = d_set.joint;
    d_gaussian.free_phases = d_set.free_phases;
    for (const hypothesis& h : d_set.all) {
        d_gaussian.hypotheses.push_back(blank_model(h, d_set.joint));
    }
    d_euclidean = d_gaussian;
    d_scratch.resize(32 * d_gaussian.roots * d_gaussian.roots);
    if (!d_has_link) {
        factorise(1);
    }
    set_level(0);
}

void noise_models::set_level(double noise_variance)
{
    d_level = noise_variance;
    const double level = std::max(noise_variance, d_floor);
    if (d_has_link) {
        factorise(level);
    } else {
        d_gaussian.precision = d_euclidean.precision = static_cast<float>(1 / level);
        d_equivalent_level = level;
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
    d_equivalent_level = weight.count / weight.sum;
    // Densities of different dimension cannot be compared, so each count of eigenvalues
    // gets the same mean. With one count this changes no decision.
    for (auto& model : d_gaussian.hypotheses) {
        model.log_determinant -=
            static_cast<float>(by_roots[model.roots].sum / by_roots[model.roots].count);
    }
    // A lone soliton's height has the variance eta dt sigma^2 / 2, and this is the
    // distance at which it vanishes. One that appears costs the same.
    d_gaussian.stray_cost =
        static_cast<float>(2 / (d_dt * (noise_variance + d_link_variance)));
    fit_euclidean(noise_variance);
}

//! Returns the trace of C^-1 times the receiver's covariance.
double noise_models::factorise(std::size_t index, double noise_variance)
{
    const hypothesis& h = d_set.all[index];
    auto& model = d_gaussian.hypotheses[index];
    const coordinates stored(model.roots, d_set.joint);
    const auto size = static_cast<Index>(stored.size());
    Eigen::Map<Eigen::MatrixXd> c(d_scratch.data(), size, size);
    Eigen::Map<Eigen::MatrixXd> receiver(d_scratch.data() + size * size, size, size);
    // A ridge keeps the factor within single precision; a larger one mends a singular
    // matrix.
    for (double ridge = 1e-10;; ridge *= 100) {
        for (Index r = 0; r < size; ++r) {
            for (Index col = 0; col < size; ++col) {
                const std::size_t from_r = stored.paired().in(stored, r);
                const std::size_t from_c = stored.paired().in(stored, col);
                c(r, col) =
                    entry(h, noise_variance, from_r, from_c) * (r == col ? 1 + ridge : 1);
                receiver(r, col) = h.receiver(from_r, from_c);
            }
        }
        const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> cholesky(c);
        if (cholesky.info() == Eigen::Success || ridge > 1) {
            for (Index col = 0; col < size; ++col) {
                cholesky.solveInPlace(receiver.col(col));
            }
            break;
        }
    }
    auto out = model.factor.begin();
    for (Index r = 0; r < size; ++r) {
        for (Index col = 0; col <= r; ++col) {
            *out++ = static_cast<float>(r == col ? 1 / c(r, r) : c(r, col));
        }
    }
    model.log_determinant = static_cast<float>(2 * c.diagonal().array().log().sum());
    return receiver.trace();
}

void noise_models::fit_euclidean(double noise_variance)
{
    std::array<double, 3> variance{};
    std::array<double, 3> count{};
    double height = 0;
    for (const hypothesis& h : d_set.all) {
        const coordinates order(h.arriving.size(), d_set.joint);
        for (std::size_t i = 0; i < order.size(); ++i) {
            variance[kind_of(order.part_at(i))] += entry(h, noise_variance, i, i);
            count[kind_of(order.part_at(i))] += 1;
        }
        for (const cdouble lambda : h.arriving.eigenvalues) {
            height += lambda.imag();
        }
    }
    for (auto& model : d_euclidean.hypotheses) {
        for (std::size_t i = 0; i < model.mean.size(); ++i) {
            const std::size_t kind = kind_of(d_euclidean.order(model).part_at(i));
            model.factor[i * (i + 3) / 2] =
                static_cast<float>(std::sqrt(count[kind] / variance[kind]));
        }
    }
    d_euclidean.stray_cost =
        static_cast<float>(2 * height / variance[0]); // mean height / variance
}

} // namespace gr::nfdm
