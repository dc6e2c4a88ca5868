// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/screen.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numeric>

namespace gr::nfdm {

namespace {

using kernels::gaussian_models;
constexpr std::size_t most = gaussian_models::screen::max_features;
//! Each row expresses one coordinate as a sum of independent standard normal values.
using loadings = std::array<std::array<double, most>, most>;

//! With fewer hypotheses than this, the pulses of a tile together need most of them, and
//! screening saves nothing.
constexpr std::size_t least_screened = 64;

void take_row(const gaussian_models::hypothesis& h,
              std::size_t r,
              std::array<double, most>& out)
{
    out.fill(0);
    std::copy_n(&h.factor[r * (r + 1) / 2], r, out.begin());
    out[r] = 1 / h.inverse_deviation(r);
}

double dot(const std::array<double, most>& a,
           const std::array<double, most>& b,
           std::size_t size)
{
    return std::inner_product(a.data(), a.data() + size, b.data(), 0.0);
}

//! Returns the matrix that whitens the eigenvalues under their mean covariance, by
//! Gram-Schmidt orthogonalisation.
loadings mean_whitener(const gaussian_models& models, std::size_t size)
{
    loadings mean{};
    loadings own{};
    for (const auto& h : models.hypotheses) {
        for (std::size_t r = 0; r < size; ++r) {
            take_row(h, r, own[r]);
            for (std::size_t c = 0; c <= r; ++c) {
                mean[c][r] = mean[r][c] += dot(own[r], own[c], size) /
                                           static_cast<double>(models.hypotheses.size());
            }
        }
    }
    loadings rows{};
    const auto product = [&](std::size_t a, std::size_t b) {
        double sum = 0;
        for (std::size_t i = 0; i < size; ++i) {
            sum += rows[a][i] * dot(mean[i], rows[b], size);
        }
        return sum;
    };
    for (std::size_t r = 0; r < size; ++r) {
        rows[r][r] = 1;
        for (std::size_t c = 0; c <= r; ++c) {
            const double share = c < r ? product(r, c) : 1 - 1 / std::sqrt(product(r, r));
            for (std::size_t i = 0; i <= c; ++i) {
                rows[r][i] -= share * rows[c][i];
            }
        }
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
    const std::size_t size = screen.centre.size();
    const loadings whitener = mean_whitener(models, size);
    for (std::size_t r = 0; r < size; ++r) {
        std::copy_n(whitener[r].begin(), r + 1, &screen.whitener[r * (r + 1) / 2]);
    }
    constexpr std::size_t run = gaussian_models::screen::run;
    std::size_t index = 0;
    loadings own{};
    loadings rows{};
    for (const auto& h : models.hypotheses) {
        const coordinates order = models.order(h);
        std::array<double, most> weights{};
        double constant = 0;
        for (std::size_t r = 0; r < size; ++r) {
            take_row(h, r, own[r]);
            rows[r].fill(0);
            double mean = 0;
            for (std::size_t c = 0; c <= r; ++c) {
                mean += whitener[r][c] * (h.mean[c] - screen.centre[c]);
                for (std::size_t i = 0; i <= c; ++i) {
                    rows[r][i] += whitener[r][c] * own[c][i];
                }
            }
            weights[r] = -2 * mean;
            constant += mean * mean;
        }
        weights[size] = 1;
        for (std::size_t n = 0; n < screen.phases; ++n) {
            auto& row = rows[size + n];
            take_row(h, order.index(part::arg_b, n), row);
            const double variance = dot(row, row, order.size());
            std::transform(row.begin(), row.end(), row.begin(), [&](double value) {
                return value / std::sqrt(variance);
            });
            const auto pull =
                std::polar<double>(2 / variance, h.mean[order.index(part::arg_b, n)]);
            weights[size + 1 + 2 * n] = -pull.real();
            weights[size + 2 + 2 * n] = -pull.imag();
            constant += 2 / variance;
        }
        double largest = 0;
        for (std::size_t r = 0; r < size + screen.phases; ++r) {
            double sum = 0;
            for (std::size_t c = 0; c < size + screen.phases; ++c) {
                sum += std::abs(dot(rows[r], rows[c], order.size()));
            }
            largest = std::max(largest, sum);
        }
        float* out =
            &screen
                 .weights[(index - index % run) * (screen.features() + 2) + index % run];
        ++index;
        out[0] = h.log_determinant;
        out[run] = static_cast<float>(constant / largest);
        for (std::size_t f = 0; f < screen.features(); ++f) {
            out[(f + 2) * run] = static_cast<float>(weights[f] / largest);
        }
    }
}

} // namespace gr::nfdm
