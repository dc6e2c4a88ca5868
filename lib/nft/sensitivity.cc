// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/sensitivity.h"

#include "nft/darboux.h"
#include "support/fft.h"
#include "support/numbers.h"
#include "support/require.h"

#include <Eigen/Core>

namespace gr::nfdm {
namespace {

using real_rows =
    Eigen::Map<Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

} // namespace

void require_affordable(const grid& g, std::size_t eigenvalues)
{
    constexpr std::size_t limit = std::size_t{ 1 } << 23U;
    if (g.samples() * eigenvalues > limit) {
        refuse("{} samples times {} eigenvalues is past the limit of {}",
               g.samples(),
               eigenvalues,
               limit);
    }
}

void add_scaled(matrix<double>& total, double weight, const matrix<double>& term)
{
    for (std::size_t i = 0; i < total.rows() * total.cols(); ++i) {
        total.data()[i] += weight * term.data()[i];
    }
}

sensitivity::sensitivity(std::size_t eigenvalues, std::size_t samples, bool joint)
    : d_order(eigenvalues, joint),
      d_rows(d_order.size(), samples)
{
}

sensitivity::sensitivity(const grid& g, const multisoliton& spectrum, bool joint)
    : sensitivity(spectrum.size(), g.samples(), joint)
{
    // phi = b psi, so phi_i psi_i is the square of phi_i / sqrt(b), which stays in range.
    darboux transform(spectrum);
    matrix<cdouble> squares(spectrum.size(), 2 * g.samples());
    matrix<cdouble> twists(joint ? spectrum.size() : 0, 2 * g.samples());
    cvector overlap(spectrum.size());
    for (std::size_t m = 0; m < g.samples(); ++m) {
        transform.move_to(g.t(m));
        for (std::size_t k = 0; k < spectrum.size(); ++k) {
            const spinor v = transform.jost(k, -spectrum.log_b[k] / 2.0);
            overlap[k] += v[0] * v[1];
            squares(k, 2 * m) = v[0] * v[0];
            squares(k, 2 * m + 1) = v[1] * v[1];
            if (joint) {
                const spinor twist = transform.jost_twist(k);
                std::copy(twist.begin(), twist.end(), &twists(k, 2 * m));
            }
        }
    }
    for (std::size_t k = 0; k < spectrum.size(); ++k) {
        // a' = -2j Int(phi_1 psi_2) dt, summed over the window as the paper's g_k is.
        const cdouble scale = 1.0 / (2.0 * j * overlap[k]);
        if (!(std::abs(scale * a_slope(spectrum.eigenvalues, k)) < 1e6 * g.dt())) {
            refuse("the soliton of eigenvalue {} lies outside the window from {} to {}, "
                   "or between its samples",
                   to_text(spectrum.eigenvalues[k]),
                   g.t_min(),
                   g.t_max());
        }
        for (std::size_t m = 0; m < g.samples(); ++m) {
            const auto scaled = [&](const matrix<cdouble>& pairs) {
                return spinor{ scale * pairs(k, 2 * m), scale * pairs(k, 2 * m + 1) };
            };
            set(k, m, scaled(squares), joint ? scaled(twists) : spinor{});
        }
    }
}

void sensitivity::set(std::size_t k,
                      std::size_t sample,
                      const spinor& product,
                      const spinor& twist)
{
    const auto set_pair = [&](part real, part imaginary, const spinor& weight) {
        d_rows(d_order.index(real, k), sample) = std::conj(weight[1]) + weight[0];
        d_rows(d_order.index(imaginary, k), sample) =
            j * (std::conj(weight[1]) - weight[0]);
    };
    set_pair(part::xi, part::eta, product);
    if (d_order.with_b()) {
        set_pair(part::log_abs_b, part::arg_b, twist);
    }
}

void sensitivity::colour(const std::vector<double>& noise_spectrum)
{
    const std::size_t samples = d_rows.cols();
    if (noise_spectrum.size() != samples) {
        refuse("noise_spectrum has {} values, but needs one for each of the {} DFT bins",
               noise_spectrum.size(),
               samples);
    }
    std::vector<double> gain;
    gain.reserve(samples);
    for (const double power : noise_spectrum) {
        require_range("a value of noise_spectrum", power, 0.0, 1e30);
        gain.push_back(std::sqrt(power / static_cast<double>(samples)));
    }
    const fft<double> transform(samples);
    fft<double>::buffer row(samples);
    fft<double>::buffer bins(samples);
    for (std::size_t r = 0; r < d_rows.rows(); ++r) {
        std::copy_n(&d_rows(r, 0), samples, row.begin());
        transform.forward(row, bins);
        for (std::size_t n = 0; n < samples; ++n) {
            d_rows(r, n) = gain[n] * bins[n];
        }
    }
}

matrix<double> sensitivity::covariance(const std::vector<double>& noise_spectrum) &&
{
    // White noise needs no DFT: by Parseval's theorem the rows give the same product.
    if (!noise_spectrum.empty()) {
        colour(noise_spectrum);
    }
    const auto size = static_cast<Eigen::Index>(d_rows.rows());
    const real_rows d(reinterpret_cast<double*>(d_rows.data()),
                      size,
                      2 * static_cast<Eigen::Index>(d_rows.cols()));
    matrix<double> result(d_rows.rows(), d_rows.rows());
    for (Eigen::Index r = 0; r < size; ++r) {
        for (Eigen::Index c = 0; c <= r; ++c) {
            result(r, c) = result(c, r) = d.row(r).dot(d.row(c)) / 2;
        }
    }
    return result;
}

} // namespace gr::nfdm
