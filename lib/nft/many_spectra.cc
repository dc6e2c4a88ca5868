// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/many_pulses.h"
#include "nft/root_plan.h"
#include "support/numbers.h"
#include "support/require.h"

// This file finds the discrete spectra of many pulses.

namespace gr::nfdm {
namespace {

//! The kernel's error in an eigenvalue is at most this factor times Im lambda (rate
//! dt)^4, where the rate is the largest amplitude plus the largest |Re lambda|. It is
//! fitted to multi-solitons.
constexpr double kernel_error = 0.05;

//! Returns, for each guess, the place of the nearest eigenvalue that no nearer guess has
//! taken.
std::vector<std::optional<std::size_t>> matched(const cvector& guesses,
                                                const cvector& found)
{
    std::vector<std::tuple<double, std::size_t, std::size_t>> pairs;
    for (std::size_t k = 0; k < guesses.size(); ++k) {
        for (std::size_t n = 0; n < found.size(); ++n) {
            pairs.emplace_back(std::norm(blaschke(found[n], guesses[k])), k, n);
        }
    }
    std::sort(pairs.begin(), pairs.end());
    std::vector<std::optional<std::size_t>> places(guesses.size());
    std::vector<bool> taken(found.size());
    for (const auto& [distance, k, n] : pairs) {
        if (!places[k] && !taken[n]) {
            places[k] = n;
            taken[n] = true;
        }
    }
    return places;
}

template <class T>
void widen(matrix<T>& values, std::size_t rows, std::size_t cols, T fill)
{
    matrix<T> wider(rows, cols);
    std::fill_n(wider.data(), rows * cols, fill);
    for (std::size_t row = 0; row < values.rows(); ++row) {
        std::copy_n(values.data() + row * values.cols(),
                    values.cols(),
                    wider.data() + row * cols);
    }
    values = std::move(wider);
}

class spectra_finder
{
public:
    spectra_finder(const grid& g,
                   const pulse_rows& pulses,
                   const std::string& method,
                   const std::optional<guess_rows>& guess,
                   const spectrum_options& options,
                   int threads,
                   double accuracy)
        : d_grid(g),
          d_pulses(pulses),
          d_method(method),
          d_guess(method == "search" ? d_none : guess),
          d_options(options),
          d_accuracy(accuracy),
          d_loop(pulses.rows,
                 pulses.cols,
                 { options.polarisations, threads, accuracy, &found.warnings })
    {
        require_rows(g, pulses, found.polarisations = options.polarisations);
        if (d_guess && d_guess->rows() != 1 && d_guess->rows() != pulses.rows) {
            refuse("guess has {} rows, but needs one, or one for each of the {} pulses",
                   d_guess->rows(),
                   pulses.rows);
        }
        make_room(d_guess ? require_range(
                                "the count of guesses", d_guess->cols(), 0, most_solitons)
                          : 0);
        const std::optional plan = quick_plan();
        std::vector<scratch> held(d_loop.threads());
        d_loop.run([&](std::size_t first, std::size_t count, std::size_t member) {
            if (plan) {
                run_kernel(*plan, first, count, held[member]);
            }
            for (std::size_t i = 0; i < count; ++i) {
                if (!plan || !keep_lane(*plan, first + i, i, held[member])) {
                    tile_loop::for_row(first + i, [&] { solve_exactly(first + i); });
                }
            }
        });
    }

    spectra found;

private:
    struct scratch {
        std::vector<cfloat> copy;
        const cfloat* samples = nullptr;
        std::vector<kernels::row> rows;
        std::vector<kernels::root_rows> roots;
        kernels::row counts{};
    };

    void make_room(std::size_t columns)
    {
        widen(found.eigenvalues, d_pulses.rows, columns, absent);
        widen(found.log_b, d_pulses.rows, columns * found.polarisations, absent);
        widen(found.log_qd, d_pulses.rows, columns * found.polarisations, absent);
        widen(found.errors, d_pulses.rows, columns, absent.real());
    }

    std::size_t guess_row(std::size_t row) const { return d_guess->rows() > 1 ? row : 0; }

    std::optional<kernels::search_plan> quick_plan() const
    {
        if (d_method != "newton" || !d_guess || d_accuracy < finest_single_accuracy ||
            d_guess->cols() * found.polarisations > kernels::max_roots) {
            return std::nullopt;
        }
        root_range range{ d_guess->cols(), 0 };
        for (std::size_t row = 0; row < d_guess->rows(); ++row) {
            double peak = 0;
            for (std::size_t k = 0; k < d_guess->cols(); ++k) {
                const cdouble lambda = (*d_guess)(row, k);
                if (lambda.imag() <= 0 ||
                    std::norm(lambda) * std::pow(d_grid.dt(), 2) > 1) {
                    return std::nullopt;
                }
                if (is_finite(lambda)) {
                    range.add(lambda);
                    range.peak = std::max(range.peak, peak += 2 * lambda.imag());
                }
            }
        }
        if (range.peak == 0) {
            return std::nullopt;
        }
        kernels::search_plan plan = plan_roots(d_grid, found.polarisations, range);
        plan.with_slopes = true;
        return plan;
    }

    void run_kernel(const kernels::search_plan& plan,
                    std::size_t first,
                    std::size_t count,
                    scratch& held) const
    {
        held.rows.resize(plan.scratch_rows());
        held.roots.resize(plan.roots);
        for (std::size_t k = 0; k < plan.roots; ++k) {
            for (std::size_t lane = 0; lane < kernels::tile_pulses; ++lane) {
                const cdouble lambda =
                    (*d_guess)(guess_row(first + std::min(lane, count - 1)), k);
                held.roots[k].xi[lane] =
                    is_finite(lambda) ? static_cast<float>(lambda.real()) : 0;
                held.roots[k].eta[lane] =
                    is_finite(lambda) ? static_cast<float>(lambda.imag()) : 0;
            }
        }
        held.samples = single_rows(d_pulses, first, count, held.copy);
        kernels::find_roots(plan,
                            held.samples,
                            count,
                            true,
                            held.rows.data(),
                            held.roots.data(),
                            held.counts);
    }

    //! Stores the kernel's results, unless it has lost a root or is not accurate enough.
    bool keep_lane(const kernels::search_plan& plan,
                   std::size_t row,
                   std::size_t lane,
                   const scratch& held)
    {
        root_range own{ 0, 0 };
        for (std::size_t k = 0; k < plan.roots; ++k) {
            const cdouble guess = (*d_guess)(guess_row(row), k);
            const cdouble lambda(held.roots[k].xi[lane], held.roots[k].eta[lane]);
            if (is_finite(guess) &&
                !(lambda.imag() > std::max(noise_root_share * guess.imag(),
                                           d_options.min_height.value_or(0)))) {
                return false;
            }
            own.add(lambda);
            own.peak += 2 * lambda.imag();
        }
        const double square = std::pow((own.peak + own.fastest) * d_grid.dt(), 2);
        const double error =
            (kernel_error * square * square + finest_single_accuracy / 2) * own.highest;
        if (held.counts[lane] < 0 || error > d_accuracy) {
            return false;
        }
        const std::size_t each = found.polarisations;
        for (std::size_t k = 0; k < plan.roots; ++k) {
            const kernels::root_rows& root = held.roots[k];
            const cdouble lambda(root.xi[lane], root.eta[lane]);
            if (lambda.imag() <= 0) {
                continue;
            }
            found.eigenvalues(row, k) = lambda;
            found.errors(row, k) = error;
            const cdouble log_slope(root.log_slope[0][lane] + d_log_dt,
                                    root.log_slope[1][lane]);
            for (std::size_t p = 0; p < each; ++p) {
                const cdouble log_b =
                    cdouble(root.log_abs_b[p][lane], root.arg_b[p][lane]) -
                    product(cdouble(0, d_grid.t_min() + d_grid.t_max()), lambda);
                found.log_b(row, k * each + p) = principal(log_b);
                found.log_qd(row, k * each + p) = principal(log_b - log_slope);
            }
        }
        d_loop.warn(row,
                    quick_edge_diagnostic(d_grid,
                                          held.samples + lane * d_pulses.cols,
                                          each,
                                          own.peak,
                                          2 * own.peak));
        return true;
    }

    void solve_exactly(std::size_t row)
    {
        const cvector q = row_of(d_pulses, row);
        std::vector<std::size_t> columns;
        std::optional<cvector> guess;
        if (d_guess) {
            guess = at_columns(*d_guess,
                               guess_row(row),
                               columns = present_columns(*d_guess, guess_row(row)));
        }
        spectrum own = discrete_spectrum(d_grid, q, d_method, guess, d_options);
        std::vector<std::optional<std::size_t>> places(own.eigenvalues.size());
        std::iota(places.begin(), places.end(), 0);
        if (!guess) {
            columns.resize(places.size());
            std::iota(columns.begin(), columns.end(), 0);
        } else if (!std::equal(guess->begin(),
                               guess->end(),
                               own.eigenvalues.begin(),
                               own.eigenvalues.end(),
                               [](cdouble start, cdouble root) {
                                   return root.imag() > noise_root_share * start.imag();
                               })) {
            if (d_grid.samples() <= most_searched_samples) {
                spectrum all =
                    discrete_spectrum(d_grid,
                                      q,
                                      d_method == "newton" ? "search" : d_method,
                                      std::nullopt,
                                      d_options);
                all.diagnostic = all.eigenvalues.size() < guess->size() ? own.diagnostic
                                                                        : all.diagnostic;
                own = all.eigenvalues.size() < own.eigenvalues.size() ? own : all;
            }
            places = matched(*guess, own.eigenvalues);
        }
        d_loop.warn(row, own.diagnostic);
        const std::lock_guard lock(d_loop.guard);
        if (columns.size() > found.eigenvalues.cols()) {
            make_room(columns.size());
        }
        const std::size_t each = found.polarisations;
        for (std::size_t i = 0; i < columns.size(); ++i) {
            if (const std::optional<std::size_t> n = places[i]) {
                found.eigenvalues(row, columns[i]) = own.eigenvalues[*n];
                found.errors(row, columns[i]) = own.errors[*n];
                std::copy_n(
                    &own.log_b[*n * each], each, &found.log_b(row, columns[i] * each));
                std::copy_n(
                    &own.log_qd[*n * each], each, &found.log_qd(row, columns[i] * each));
            }
        }
    }

    const grid& d_grid;
    const double d_log_dt = std::log(d_grid.dt());
    const pulse_rows& d_pulses;
    const std::string& d_method;
    const std::optional<guess_rows> d_none;
    const std::optional<guess_rows>& d_guess;
    const spectrum_options& d_options;
    double d_accuracy;
    tile_loop d_loop;
};

} // namespace

spectrum spectra::operator[](std::size_t row) const
{
    const std::vector<std::size_t> columns = present_columns(eigenvalues, row);
    spectrum own{ at_columns(eigenvalues, row, columns),
                  {},
                  {},
                  warnings.of(row),
                  at_columns(log_b, row, columns, polarisations),
                  at_columns(log_qd, row, columns, polarisations),
                  {},
                  polarisations };
    for (std::size_t n = 0; n < own.log_b.size(); ++n) {
        own.b.push_back(std::exp(own.log_b[n]));
        own.qd.push_back(std::exp(own.log_qd[n]));
    }
    for (const std::size_t k : columns) {
        own.errors.push_back(errors(row, k));
    }
    return own;
}

spectra discrete_spectra(const grid& g,
                         const pulse_rows& pulses,
                         const std::string& method,
                         const std::optional<guess_rows>& guess,
                         const spectrum_options& options,
                         int threads,
                         double accuracy)
{
    return std::move(
        spectra_finder(g, pulses, method, guess, options, threads, accuracy).found);
}

} // namespace gr::nfdm
