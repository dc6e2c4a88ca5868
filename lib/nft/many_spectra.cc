// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/spectrum.h>

#include "support/numbers.h"
#include "support/require.h"
#include "support/thread_team.h"

#include <fmt/format.h>

// This file runs the forward transform on many pulses, which threads share.

namespace gr::nfdm {
namespace {

//! Between two checks for an interruption, each thread takes about this many samples. A
//! search of those takes a few tens of milliseconds.
constexpr std::size_t samples_between_checks = 1U << 15U;

//! Calls work(row, pulse) for each row. If some throw, the first row's error is thrown
//! again.
template <class Work>
void for_each_pulse(const matrix<cdouble>& pulses, int threads, Work work)
{
    thread_team team(threads);
    const std::size_t batch =
        team.size() * ceil_div(samples_between_checks, pulses.cols() + 1);
    std::vector<std::exception_ptr> failures(std::min(batch, pulses.rows()));
    for (std::size_t first = 0; first < pulses.rows(); first += batch) {
        const std::size_t count = std::min(batch, pulses.rows() - first);
        team.for_each(count, [&](std::size_t i, std::size_t /*member*/) {
            try {
                const cdouble* row = pulses.data() + (first + i) * pulses.cols();
                work(first + i, cvector(row, row + pulses.cols()));
            } catch (...) {
                failures[i] = std::current_exception();
            }
        });
        for (std::size_t i = 0; i < count; ++i) {
            try {
                if (failures[i]) {
                    std::rethrow_exception(failures[i]);
                }
            } catch (const diagnostic_error& error) {
                diagnostic cause = error.cause();
                cause.message = fmt::format("pulse {}: {}", first + i, cause.message);
                cause.figures["pulse"] = static_cast<double>(first + i);
                throw diagnostic_error(cause);
            }
        }
    }
}

} // namespace

std::vector<spectrum> discrete_spectra(const grid& g,
                                       const matrix<cdouble>& pulses,
                                       const std::string& method,
                                       const std::optional<cvector>& guess,
                                       const spectrum_options& options,
                                       int threads)
{
    std::vector<spectrum> all(pulses.rows());
    for_each_pulse(pulses, threads, [&](std::size_t row, const cvector& q) {
        all[row] = discrete_spectrum(g, q, method, guess, options);
    });
    return all;
}

std::pair<matrix<cdouble>, matrix<cdouble>>
continuous_spectra(const grid& g,
                   const matrix<cdouble>& pulses,
                   const std::vector<double>& xi,
                   std::size_t polarisations,
                   int threads)
{
    // The results then take at most 3 GiB.
    constexpr std::size_t most_values = 1U << 26U;
    require_range("polarisations", polarisations, 1, 2);
    require_range("the number of pulses times that of xi",
                  pulses.rows() * xi.size(),
                  0,
                  most_values);
    std::pair all{ matrix<cdouble>(pulses.rows(), xi.size()),
                   matrix<cdouble>(pulses.rows(), xi.size() * polarisations) };
    for_each_pulse(pulses, threads, [&](std::size_t row, const cvector& q) {
        const auto [a, b] = continuous_spectrum(g, q, xi, polarisations);
        std::copy(a.begin(), a.end(), all.first.data() + row * a.size());
        std::copy(b.begin(), b.end(), all.second.data() + row * b.size());
    });
    return all;
}

} // namespace gr::nfdm
