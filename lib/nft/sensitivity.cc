// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/sensitivity.h"

#include "nft/crowded_solitons.h"
#include "nft/darboux.h"
#include "nft/scatterer.h"
#include "support/fft.h"
#include "support/interruption.h"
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

matrix<double> with_unused_b(matrix<double> c, const multisoliton& spectrum)
{
    const coordinates order = spectrum.order();
    for (std::size_t i = order.index(part::log_abs_b, 0); i < c.rows(); ++i) {
        c(i, i) = is_finite(spectrum.log_b[order.place_at(i)]) ? c(i, i) : HUGE_VAL;
    }
    return c;
}

sensitivity::sensitivity(const multisoliton& spectrum, std::size_t samples, bool joint)
    : d_order(spectrum.order(joint)),
      d_samples(samples),
      d_polarisations(spectrum.polarisations),
      d_ratio(spectrum.view == chart::ratio),
      d_determinants(spectrum.size()),
      d_rows(d_order.size(), samples * d_polarisations)
{
    const jones_matrix axes =
        spectrum.view == chart::oblique ? jones_matrix{ oblique_axes() } : jones_matrix();
    for (std::size_t place = 0; place < d_order.amplitudes(); ++place) {
        const jones n = spectrum.b(place / d_polarisations).direction;
        const cdouble along = (axes * n)[place % d_polarisations];
        const cdouble across = (axes * orthogonal(n))[place % d_polarisations];
        d_gains.emplace_back(along != 0.0 ? 1 : 0, along != 0.0 ? across / along : 0);
        if (!spectrum.follows_size(place)) {
            d_gains[place] = { 0, d_gains[place].second - d_gains[place - 1].second };
        }
    }
}

sensitivity::sensitivity(const grid& g, const multisoliton& spectrum, bool joint)
    : sensitivity(spectrum, g.samples(), joint)
{
    require_double_suffices(g, spectrum, "the covariance");
    darboux transform(spectrum);
    for (std::size_t m = 0; m < g.samples(); ++m) {
        checkpoint_now_and_then(m);
        transform.move_to(g.t(m));
        for (std::size_t k = 0; k < spectrum.size(); ++k) {
            set(k, m, transform.frame(k, joint));
        }
    }
    for (std::size_t k = 0; k < spectrum.size(); ++k) {
        if (!(std::abs(a_slope(spectrum.eigenvalues, k)) < 1e6 * g.dt() * finish(k))) {
            refuse("the soliton of eigenvalue {} lies outside the window from {} to {}, "
                   "or between its samples",
                   to_text(spectrum.eigenvalues[k]),
                   g.t_min(),
                   g.t_max());
        }
    }
}

sensitivity
sensitivity::of_pulse(const scatterer& pulse, const multisoliton& roots, bool joint)
{
    sensitivity rows(roots, pulse.samples(), joint);
    for (std::size_t k = 0; k < roots.size(); ++k) {
        pulse.differentiate(roots.eigenvalues[k], roots.b(k).direction, k, rows);
    }
    return rows;
}

void sensitivity::set(std::size_t k, std::size_t sample, const jost_frame& at)
{
    d_polarisations == 1 ? set_rows<2>(k, sample, at) : set_rows<3>(k, sample, at);
}

template <std::size_t Size>
void sensitivity::set_rows(std::size_t k, std::size_t sample, const jost_frame& at)
{
    constexpr std::size_t polarisations = Size - 1;
    const spinor& phi = at.bound;
    // This computes -(a x across), which needs no products for one polarisation.
    const auto cofactors = [&](const spinor& a) {
        return polarisations == 1 ? spinor{ -a[1], a[0] } : cross(at.across, a);
    };
    // This stores the terms of a complex coordinate that changes by r . c. They become
    // the rows of its real and imaginary parts in finish().
    const auto set_pair =
        [&](part real, part imaginary, std::size_t place, const spinor& c) {
            for (std::size_t p = 0; p < polarisations; ++p) {
                d_rows(d_order.index(real, place), p * d_samples + sample) =
                    product(c[0], phi[p + 1]);
                d_rows(d_order.index(imaginary, place), p * d_samples + sample) =
                    product(-c[p + 1], phi[0]);
            }
        };
    const cdouble size = product(at.first, at.second);
    spinor moving = cofactors(phi);
    for (std::size_t c = 0; c < Size; ++c) {
        moving[c] = product(moving[c], size);
    }
    d_determinants[k] += product(phi[0], moving[0]);
    set_pair(part::xi, part::eta, k, moving);
    if (!d_order.with_b()) {
        return;
    }
    const spinor growing = cofactors(at.slope);
    if constexpr (polarisations == 1) {
        set_pair(part::log_abs_b, part::arg_b, k, growing);
        return;
    }
    const spinor rotating = cross(at.slope, phi);
    for (std::size_t place = k * polarisations; place < (k + 1) * polarisations;
         ++place) {
        spinor both;
        for (std::size_t c = 0; c < both.size(); ++c) {
            both[c] = d_gains[place].first * growing[c] +
                      d_gains[place].second * at.first * rotating[c];
        }
        set_pair(part::log_abs_b, part::arg_b, place, both);
    }
}

double sensitivity::finish(std::size_t k)
{
    const cdouble determinant = 2.0 * j * d_determinants[k];
    const cdouble scale = 1.0 / determinant;
    const auto row = [&](part which, std::size_t place) {
        return &d_rows(d_order.index(which, place), 0);
    };
    const auto finish_pair = [&](cdouble* real, cdouble* imaginary) {
        for (std::size_t m = 0; m < d_rows.cols(); ++m) {
            const cdouble of_change = std::conj(product(scale, real[m]));
            const cdouble of_conjugate = product(scale, imaginary[m]);
            const cdouble difference = of_change - of_conjugate;
            real[m] = of_change + of_conjugate;
            imaginary[m] = { -difference.imag(), difference.real() };
        }
    };
    finish_pair(row(part::xi, k), row(part::eta, k));
    for (std::size_t p = 0; d_order.with_b() && p < d_polarisations; ++p) {
        finish_pair(row(part::log_abs_b, k * d_polarisations + p),
                    row(part::arg_b, k * d_polarisations + p));
    }
    for (std::size_t m = 0; d_ratio && d_order.with_b() && m < d_rows.cols(); ++m) {
        row(part::log_abs_b, 2 * k)[m] += row(part::log_abs_b, 2 * k + 1)[m] / 2.0;
    }
    return std::abs(determinant);
}

void sensitivity::colour(const std::vector<double>& noise_spectrum)
{
    const std::size_t samples = d_samples;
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
    for (std::size_t r = 0; r < d_rows.rows() * d_polarisations; ++r) {
        cdouble* values = d_rows.data() + r * samples;
        std::copy_n(values, samples, row.begin());
        transform.forward(row, bins);
        for (std::size_t n = 0; n < samples; ++n) {
            values[n] = gain[n] * bins[n];
        }
    }
}

matrix<double> sensitivity::covariance(double variance,
                                       const std::vector<double>& noise_spectrum) &&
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
            result(r, c) = result(c, r) = d.row(r).dot(d.row(c)) / 2 * variance;
        }
    }
    return result;
}

} // namespace gr::nfdm
