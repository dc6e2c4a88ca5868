// SPDX-License-Identifier: GPL-3.0-or-later
// Finds how far pulses can be decimated before the root search or the matched filters.
#include "kernels/filter.h"
#include "schemes/solitons/search_plan.h"
#include "schemes/solitons/waveforms.h"

namespace gr::nfdm {
namespace {

constexpr std::array<std::size_t, 11> decimations{ 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 64 };
constexpr std::size_t least_decimated_samples = 16;
//! The errors are measured on this many pulses as they arrive.
constexpr std::size_t decimation_tiles = 4;

using found_roots = std::vector<std::vector<kernels::root_rows>>;

found_roots roots_of(const kernels::search_plan& plan, const known_pulses& pulses)
{
    std::vector<kernels::row> scratch(plan.scratch_rows());
    found_roots all;
    for (std::size_t first = 0; first < pulses.count; first += kernels::tile_pulses) {
        kernels::row found;
        kernels::find_roots(plan,
                            &pulses.x[first * plan.length()],
                            kernels::tile_pulses,
                            true,
                            scratch.data(),
                            all.emplace_back(plan.roots).data(),
                            found);
    }
    return all;
}

//! An error in ln b counts as the error in the eigenvalue that noise of the same strength
//! would cause, which is about eta / 4 times as large.
double
largest_error(const found_roots& exact, const found_roots& found, std::size_t amplitudes)
{
    double largest = 0;
    for (std::size_t pulse = 0; pulse < exact.size() * kernels::tile_pulses; ++pulse) {
        const std::size_t lane = pulse % kernels::tile_pulses;
        for (const kernels::root_rows& right : exact[pulse / kernels::tile_pulses]) {
            double least = HUGE_VAL;
            for (const kernels::root_rows& own : found[pulse / kernels::tile_pulses]) {
                double error = std::hypot(own.xi[lane] - right.xi[lane],
                                          own.eta[lane] - right.eta[lane]);
                for (std::size_t p = 0; p < amplitudes; ++p) {
                    const cdouble miss(own.log_abs_b[p][lane] - right.log_abs_b[p][lane],
                                       own.arg_b[p][lane] - right.arg_b[p][lane]);
                    error =
                        std::max(error, std::abs(principal(miss)) * right.eta[lane] / 4);
                }
                least = std::min(least, error);
            }
            largest = std::max(largest, least);
        }
    }
    return largest;
}

//! A squared distance that changes by this share costs 0.04 dB.
constexpr double distance_tolerance = 0.01;

bool keeps_distances(const matrix<cfloat>& full,
                     const matrix<cfloat>& decimated,
                     double factor)
{
    const auto distance = [](const matrix<cfloat>& bank, std::size_t a, std::size_t b) {
        double sum = 0;
        for (std::size_t n = 0; n < bank.cols(); ++n) {
            sum += std::norm(bank(a, n) - bank(b, n));
        }
        return sum;
    };
    for (std::size_t a = 0; a < full.rows(); ++a) {
        for (std::size_t b = 0; b < a; ++b) {
            const double right = distance(full, a, b);
            if (std::abs(distance(decimated, a, b) * factor - right) >
                distance_tolerance * right) {
                return false;
            }
        }
    }
    return true;
}

} // namespace

kernels::waveform_bank decimated_bank(const kernels::waveform_bank& full,
                                      std::size_t polarisations)
{
    const std::size_t samples = full.pulses.cols() / polarisations;
    kernels::waveform_bank best;
    for (const std::size_t factor : decimations) {
        const std::size_t length =
            kernels::decimated_length(samples, polarisations, factor);
        if (length > kernels::correlation_run) {
            continue;
        }
        kernels::waveform_bank bank{
            { full.pulses.rows(), length }, {}, factor, polarisations, samples
        };
        for (std::size_t label = 0; label < full.pulses.rows(); ++label) {
            cfloat* own = &bank.pulses(label, 0);
            kernels::decimate_pulse(bank, &full.pulses(label, 0), own);
            // The received pulses keep that gain, so the correlations stay as they were.
            const auto gain = static_cast<float>(factor);
            std::transform(own, own + length, own, [&](cfloat x) { return x / gain; });
            bank.energies.push_back(kernels::overlap(own, own, length).real() * gain);
        }
        if (factor * least_decimated_samples > samples ||
            !keeps_distances(full.pulses, bank.pulses, static_cast<double>(factor))) {
            break;
        }
        best = std::move(bank);
    }
    return best;
}

const std::vector<decimated_search>& soliton_model::decimated_searches() const
{
    if (origin) {
        return static_cast<const soliton_model&>(*origin).decimated_searches();
    }
    return d_searches.get([&] {
        const known_pulses pulses =
            simulator.random_pulses(decimation_tiles * kernels::tile_pulses, z());
        std::vector<decimated_search> searches{ { plan_search(symbols), 0 } };
        const found_roots exact = roots_of(searches[0].plan, pulses);
        for (const std::size_t decimation : decimations) {
            if (decimation * least_decimated_samples > symbols.grid().samples()) {
                break;
            }
            kernels::search_plan plan = plan_search(symbols, decimation);
            const double error =
                largest_error(exact,
                              roots_of(plan, pulses),
                              symbols.modulates_b() ? symbols.polarisations() : 0);
            searches.push_back(
                { std::move(plan), std::max(error, searches.back().error) });
        }
        return searches;
    });
}

} // namespace gr::nfdm
