// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/extrapolator.h"
#include "nft/many_pulses.h"
#include "support/numbers.h"
#include "support/require.h"

#include <gnuradio/nfdm/soliton.h>

// This file computes the Jacobians of the discrete spectrum and of the synthesis.

namespace gr::nfdm {
namespace {

//! The results then take at most 2 GiB.
constexpr std::size_t most_derivatives = 1U << 28U;
//! The sensitivity is of second order in dt. Extrapolating from grids that were halved
//! this often and once more leaves 1e-7 where |q| dt is 0.3.
constexpr int jacobian_halvings = 2;
//! A given eigenvalue may lie this share of its Im lambda from the pulse's own.
constexpr double eigenvalue_tolerance = 0.05;
//! The step of the synthesis' differences, as a share of the scale on which the pulse
//! changes. They are of fourth order, so their error and that of rounding are both about
//! 1e-11.
constexpr double difference_step = 3e-3;

//! Returns the place of a coordinate of the present eigenvalues among those of all
//! columns.
std::size_t place_among(const coordinates& all,
                        const coordinates& own,
                        const std::vector<std::size_t>& columns,
                        std::size_t each,
                        std::size_t i)
{
    const part which = i < columns.size()                  ? part::xi
                       : i < own.index(part::log_abs_b, 0) ? part::eta
                       : i < own.index(part::arg_b, 0)     ? part::log_abs_b
                                                           : part::arg_b;
    const std::size_t place = i - own.index(which, 0);
    return all.index(which,
                     which == part::xi || which == part::eta
                         ? columns[place]
                         : columns[place / each] * each + place % each);
}

//! Applies the transpose of split_cells(), done one or more times, to a row of
//! derivatives.
cvector joined_cells(const cdouble* row, std::size_t fine, std::size_t samples)
{
    fft<double>::buffer bins(fine), kept(samples), joined(samples);
    fft<double>(fine).forward({ row, row + fine }, bins);
    // The fine grid begins this share of the window before the coarse one.
    const double lead =
        (1 / static_cast<double>(samples) - 1 / static_cast<double>(fine)) / 2;
    for (std::size_t n = 0; 2 * n <= samples; ++n) {
        const cdouble factor = std::polar((n == 0 || 2 * n == samples ? 0.5 : 1) /
                                              static_cast<double>(samples),
                                          2 * pi * lead * static_cast<double>(n));
        kept[n] += bins[n] * factor;
        kept[(samples - n) % samples] += bins[(fine - n) % fine] * std::conj(factor);
    }
    fft<double>(samples).inverse(kept, joined);
    return { joined.begin(), joined.end() };
}

//! Returns a row for each coordinate x, with dx = Re Sum(row* dq).
matrix<cdouble> spectrum_rows(grid g, cvector q, cvector eigenvalues, std::size_t each)
{
    require_eigenvalues(eigenvalues);
    const std::size_t samples = scatterer(g, q, each).samples();
    matrix<cdouble> all(coordinates(eigenvalues.size(), true, each).size(), q.size());
    for (int halvings = 1; halvings <= jacobian_halvings + 1; ++halvings) {
        g = split_cells(g);
        q = split_cells(q, each);
        if (halvings < jacobian_halvings) {
            continue;
        }
        require_affordable(g, eigenvalues.size());
        const scatterer pulse(g, q, each);
        const roots found = newton(pulse, eigenvalues);
        for (std::size_t k = 0; k < found.size(); ++k) {
            const std::optional<cdouble>& root = found[k];
            if (!root || std::abs(*root - eigenvalues[k]) >
                             eigenvalue_tolerance * eigenvalues[k].imag()) {
                refuse("eigenvalues[{}] is {}, which is not an eigenvalue of q",
                       k,
                       to_text(eigenvalues[k]));
            }
            eigenvalues[k] = *root;
        }
        const sensitivity fine =
            sensitivity::of_pulse(pulse, pulse.spectrum_at(eigenvalues), true);
        const double weight = halvings > jacobian_halvings ? 4.0 / 3 : -1.0 / 3;
        for (std::size_t n = 0; n < all.rows() * each; ++n) {
            const cvector row =
                joined_cells(fine.rows().data() + n * g.samples(), g.samples(), samples);
            for (std::size_t m = 0; m < samples; ++m) {
                all(n / each, m * each + n % each) += weight * row[m];
            }
        }
    }
    return all;
}

//! Returns the derivative of a multi-soliton's samples by one of its coordinates.
cvector synthesis_column(const grid& g,
                         const cvector& eigenvalues,
                         const cvector& b,
                         std::size_t each,
                         std::size_t i)
{
    const std::size_t count = eigenvalues.size();
    const bool of_b = i >= 2 * count;
    const std::size_t place = of_b ? (i - 2 * count) % b.size() : i % count;
    double step = difference_step;
    if (!of_b) {
        // An eigenvalue acts through exp(2j lambda t), and through its distances from the
        // others.
        double scale = std::min(eigenvalues[place].imag(),
                                0.5 / std::max(std::abs(g.t_min()), std::abs(g.t_max())));
        for (std::size_t k = 0; k < count; ++k) {
            scale = k == place
                        ? scale
                        : std::min(scale, std::abs(eigenvalues[k] - eigenvalues[place]));
        }
        step *= scale;
    }
    const cdouble direction = (of_b ? i - 2 * count < b.size() : i < count) ? 1 : j;
    cvector column(g.samples() * each);
    for (const auto& [steps, weight] :
         { std::pair(-2, 1), std::pair(-1, -8), std::pair(1, 8), std::pair(2, -1) }) {
        cvector lambda = eigenvalues;
        cvector own_b = b;
        const cdouble change = direction * (steps * step);
        (of_b ? own_b[place] *= std::exp(change) : lambda[place] += change);
        const cvector q = synthesize(g, lambda, own_b, each);
        for (std::size_t n = 0; n < q.size(); ++n) {
            column[n] += q[n] * (weight / (12 * step));
        }
    }
    return column;
}

} // namespace

matrix<double> spectrum_jacobian(const grid& g,
                                 const pulse_rows& pulses,
                                 const matrix<cdouble>& eigenvalues,
                                 const array_options& options)
{
    const std::size_t each = options.polarisations;
    const tile_loop loop(pulses.rows, pulses.cols, options);
    require_rows(g, pulses, each);
    if (eigenvalues.rows() != pulses.rows) {
        refuse("eigenvalues has {} rows, but there are {} pulses",
               eigenvalues.rows(),
               pulses.rows);
    }
    const coordinates order(eigenvalues.cols(), true, each);
    const std::size_t size = require_range("the count of derivatives",
                                           pulses.rows * order.size() * 2 * pulses.cols,
                                           0,
                                           most_derivatives);
    matrix<double> all(pulses.rows * order.size(), 2 * pulses.cols);
    std::fill_n(all.data(), size, absent.real());
    loop.run([&](std::size_t row) {
        const std::vector<std::size_t> columns = present_columns(eigenvalues, row);
        const matrix<cdouble> own = spectrum_rows(
            g, row_of(pulses, row), at_columns(eigenvalues, row, columns), each);
        for (std::size_t i = 0; i < own.rows(); ++i) {
            double* out = &all(
                row * order.size() +
                    place_among(order, { columns.size(), true, each }, columns, each, i),
                0);
            for (std::size_t n = 0; n < own.cols(); ++n) {
                out[n] = own(i, n).real();
                out[own.cols() + n] = own(i, n).imag();
            }
        }
    });
    return all;
}

matrix<double> synthesis_jacobian(const grid& g,
                                  const matrix<cdouble>& eigenvalues,
                                  const matrix<cdouble>& b,
                                  const array_options& options)
{
    const std::size_t each = options.polarisations;
    const std::size_t length = g.samples() * each;
    const tile_loop loop(eigenvalues.rows(), length, options);
    require_b_rows(eigenvalues, b, each);
    const coordinates order(eigenvalues.cols(), true, each);
    require_range("the count of derivatives",
                  eigenvalues.rows() * order.size() * 2 * length,
                  0,
                  most_derivatives);
    matrix<double> all(eigenvalues.rows() * 2 * length, order.size());
    loop.run([&](std::size_t row) {
        const std::vector<std::size_t> columns = present_columns(eigenvalues, row);
        const cvector lambda = at_columns(eigenvalues, row, columns);
        const cvector own_b = at_columns(b, row, columns, each);
        const coordinates own = multisoliton(lambda, own_b, each).order();
        for (std::size_t i = 0; i < own.size(); ++i) {
            const cvector column = synthesis_column(g, lambda, own_b, each, i);
            const std::size_t place = place_among(order, own, columns, each, i);
            for (std::size_t n = 0; n < length; ++n) {
                all(2 * row * length + n, place) = column[n].real();
                all((2 * row + 1) * length + n, place) = column[n].imag();
            }
        }
    });
    return all;
}

} // namespace gr::nfdm
