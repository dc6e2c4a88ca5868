// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/screen.h"

#include "support/linear_algebra.h"

namespace gr::nfdm {
namespace {

using Eigen::Index;
using kernels::gaussian_models;
constexpr int most = gaussian_models::screen::max_features;
//! These types have a fixed capacity, and so allocate nothing. Each row of the matrix
//! expresses one coordinate as a sum of independent standard normal values.
using loadings =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor, most, most>;
using features = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, most + 1>;

//! With fewer hypotheses than this, the pulses of a tile together need most of them, and
//! screening saves nothing.
constexpr std::size_t least_screened = 64;

//! Returns the matrix that whitens the eigenvalues under their mean covariance.
loadings mean_whitener(const gaussian_models& models, Index size)
{
    loadings mean = loadings::Zero(size, size);
    for (const auto& h : models.hypotheses) {
        const auto own = unpacked_factor<loadings>(h, size);
        mean += own.lazyProduct(own.transpose()) / models.hypotheses.size();
    }
    // The transpose is column-major, so the factor's transpose lands in the upper
    // triangle.
    cholesky(mean.transpose());
    loadings rows = loadings::Identity(size, size);
    for (auto row : rows.rowwise()) {
        mean.triangularView<Eigen::Upper>().solveInPlace(row.transpose());
    }
    return rows;
}

} // namespace

void plan_screen(gaussian_models& models)
{
    const auto& all = models.hypotheses;
    const std::size_t size = 2 * models.roots;
    if (all.size() < least_screened || models.order(all[0]).size() >= most ||
        models.least_roots < models.roots) {
        return;
    }
    std::vector<float> centre(size);
    for (const auto& h : all) {
        for (std::size_t i = 0; i < size; ++i) {
            centre[i] += h.mean[i] / static_cast<float>(all.size());
        }
    }
    for (const auto& h : all) {
        const auto apart = [&](std::size_t own, std::size_t place) {
            return std::hypot(h.mean[own] - centre[place],
                              h.mean[own + 1] - centre[place + 1]);
        };
        for (std::size_t k = 0; k < size; k += 2) {
            for (std::size_t other = 0; other < size; other += 2) {
                if (other != k && !(apart(k, k) < 0.8F * apart(other, k))) {
                    return;
                }
            }
        }
    }
    const bool listed = models.joint && !models.relative_phases &&
                        models.free_phases == 1 && models.points.empty();
    models.bounds = { centre,
                      std::vector<float>(size * (size + 1) / 2),
                      listed ? models.amplitudes() : 0,
                      {} };
    models.bounds.weights.resize(all.size() * (models.bounds.features() + 2));
}

void fit_screen(gaussian_models& models)
{
    gaussian_models::screen& screen = models.bounds;
    if (screen.weights.empty()) {
        return;
    }
    const auto size = static_cast<Index>(screen.centre.size());
    const auto phases = static_cast<Index>(screen.phases);
    const loadings whitener = mean_whitener(models, size);
    for (Index r = 0; r < size; ++r) {
        std::copy_n(&whitener(r, 0), r + 1, &screen.whitener[r * (r + 1) / 2]);
    }
    constexpr std::size_t run = gaussian_models::screen::run;
    for (std::size_t index = 0; index < models.hypotheses.size(); ++index) {
        const auto& h = models.hypotheses[index];
        const auto own = unpacked_factor<loadings>(h, phases > 0 ? h.mean.size() : size);
        const features apart = (Eigen::VectorXf::Map(h.mean.data(), size) -
                                Eigen::VectorXf::Map(screen.centre.data(), size))
                                   .cast<double>();
        const features mean = whitener.lazyProduct(apart);
        // These are the constant term, and then the weights of the features.
        features terms(screen.features() + 1);
        terms.head(size + 2) << mean.squaredNorm(), -2 * mean, 1;
        loadings rows(size + phases, own.cols());
        rows.topRows(size) = whitener.lazyProduct(own.topRows(size));
        for (Index n = 0; n < phases; ++n) {
            const auto i = static_cast<Index>(models.order(h).index(part::arg_b, n));
            const double pull = 2 / own.row(i).squaredNorm();
            rows.row(size + n) = own.row(i).normalized();
            terms[size + 2 + 2 * n] = -pull * std::cos(double{ h.mean[i] });
            terms[size + 3 + 2 * n] = -pull * std::sin(double{ h.mean[i] });
            terms[0] += pull;
        }
        terms /= rows.lazyProduct(rows.transpose()).cwiseAbs().rowwise().sum().maxCoeff();
        float* out =
            &screen.weights[(index - index % run) * (terms.size() + 1) + index % run];
        out[0] = h.log_determinant;
        for (Index f = 0; f < terms.size(); ++f) {
            out[(f + 1) * run] = static_cast<float>(terms[f]);
        }
    }
}

} // namespace gr::nfdm
