// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/transfer_tree.h"

#include "support/interruption.h"
#include "support/numbers.h"

#include <algorithm>
#include <utility>

namespace gr::nfdm {
namespace {

using kernels::matrix_taps;
constexpr auto tap_reach = static_cast<std::ptrdiff_t>(matrix_taps / 2);

constexpr std::size_t leaf_length = 32;
//! Interpolating a shorter block takes longer than the plain recursion over its samples.
constexpr std::size_t least_useful_length = 128;
//! The limit on |Im mu| times a block's length. The interpolation's error grows as the
//! exponential of twice that, which is 55 here.
constexpr double most_block_decay = 2;
//! The error is relative to a block's largest entry at any mu. That is 1 for the focusing
//! equation. For the defocusing one, blocks are joined only while it stays below this.
constexpr double largest_entry = 100;

//! Returns the barycentric weights, which are a Kaiser window with alternating signs.
const std::array<double, matrix_taps>& barycentric_weights()
{
    static const auto weights = [] {
        std::array<double, matrix_taps> all{};
        for (std::size_t k = 0; k < matrix_taps; ++k) {
            const double x =
                pi / 2 *
                std::sqrt(std::pow(tap_reach, 2) -
                          std::pow(static_cast<double>(k) + 0.5 - tap_reach, 2));
            all[k] = (k % 2 == 0 ? 1 : -1) * std::sinh(x) / x;
        }
        return all;
    }();
    return weights;
}

using tap_sets = std::array<double, 4 * matrix_taps>;

/*!
 * Returns the real and the imaginary parts of the taps for a position, which is counted
 * from the first tap, and then those of their derivatives.
 */
tap_sets taps_at(cdouble position, bool with_slopes)
{
    // This offset keeps a position off the nodes, where the formula has a removable pole.
    position += std::norm(position - std::round(position.real())) < 1e-26 ? 2e-13 : 0;
    const auto& weights = barycentric_weights();
    tap_sets taps;
    std::array<double, matrix_taps> re, im; // of 1 / (position - k)
    for (int k = 0; k < static_cast<int>(matrix_taps); ++k) {
        const double distance = position.real() - k;
        const double scale =
            1 / (distance * distance + position.imag() * position.imag());
        re[k] = distance * scale;
        im[k] = -position.imag() * scale;
    }
    cdouble sum;
    for (std::size_t k = 0; k < matrix_taps; ++k) {
        sum += weights[k] * cdouble(re[k], im[k]);
    }
    const cdouble scale = std::conj(sum) / std::norm(sum);
    cdouble drift;
    for (std::size_t k = 0; k < matrix_taps; ++k) {
        const cdouble tap = product(scale, weights[k] * cdouble(re[k], im[k]));
        taps[k] = tap.real();
        taps[matrix_taps + k] = tap.imag();
        drift += with_slopes ? product(tap, cdouble(re[k], im[k])) : 0;
    }
    for (std::size_t k = 0; with_slopes && k < matrix_taps; ++k) {
        const cdouble slope = product(cdouble(taps[k], taps[matrix_taps + k]),
                                      drift - cdouble(re[k], im[k]));
        taps[2 * matrix_taps + k] = slope.real();
        taps[3 * matrix_taps + k] = slope.imag();
    }
    return taps;
}

//! Returns the taps for the middle between two nodes. They are exact for silence, whose
//! errors would otherwise add up over all blocks.
tap_sets midway_taps()
{
    tap_sets taps = taps_at(tap_reach - 0.5, false);
    double gain = 0;
    for (std::size_t k = 0; k < matrix_taps; ++k) {
        gain += taps[k] * std::cos(pi / 2 * (static_cast<double>(k) + 0.5 - tap_reach));
    }
    std::for_each_n(taps.begin(), matrix_taps, [gain](double& tap) { tap /= gain; });
    return taps;
}

double node_spacing(std::size_t length) { return pi / (2 * static_cast<double>(length)); }

template <std::size_t Rows>
void multiply_blocks(const cdouble* later, const cdouble* earlier, cdouble* out)
{
    std::array<cdouble, Rows * Rows> sums{};
#pragma GCC unroll 27
    for (std::size_t n = 0; n < Rows * Rows * Rows; ++n) {
        const std::size_t row = n % Rows, k = n / Rows % Rows, column = n / (Rows * Rows);
        sums[column * Rows + row] +=
            product(later[k * Rows + row], earlier[column * Rows + k]);
    }
    std::copy(sums.begin(), sums.end(), out);
}

} // namespace

double transfer_tree::cost(std::size_t samples, double mu_range, double points)
{
    // These are the measured costs of one matrix of a table, and of one interpolated
    // point.
    constexpr double joining = 25;
    constexpr double using_once = 100;
    const auto n = static_cast<double>(samples);
    const double margins = 2 * matrix_taps;
    const double nodes_per_sample = 2 * mu_range / pi;
    return n * (margins + nodes_per_sample * leaf_length) +
           joining * n *
               (margins / leaf_length +
                nodes_per_sample * std::log2(n / leaf_length + 1)) +
           using_once * points;
}

transfer_tree::transfer_tree(const kernels::scatter_steps& steps,
                             double low,
                             double high,
                             bool off_axis)
    : d_rows(steps.rows()),
      d_samples(steps.size()),
      d_low(low),
      d_high(high)
{
    // Each table reaches far enough to interpolate the whole table of the longer blocks.
    std::vector<level> plan;
    for (std::size_t length = leaf_length << ceil_log2(ceil_div(d_samples, leaf_length));
         length >= leaf_length;
         length /= 2) {
        const double spacing = node_spacing(length);
        const auto first =
            static_cast<std::ptrdiff_t>(std::floor(low / spacing)) - tap_reach;
        const auto last =
            static_cast<std::ptrdiff_t>(std::ceil(high / spacing)) + tap_reach;
        plan.push_back({ length, first, static_cast<std::size_t>(last - first + 1) });
        low = static_cast<double>(first) * spacing;
        high = static_cast<double>(last) * spacing;
    }
    volk::vector<cdouble> spare;
    for (auto next = plan.rbegin(); next != plan.rend(); ++next) {
        checkpoint();
        next->matrices = std::exchange(spare, {});
        next->matrices.resize(ceil_div(d_samples, next->length) * next->points * d_rows *
                              d_rows);
        d_levels.empty() ? integrate(steps, *next) : join(d_levels.back(), *next);
        if (!steps.focusing &&
            std::any_of(next->matrices.begin(), next->matrices.end(), [](cdouble entry) {
                return std::norm(entry) > largest_entry * largest_entry;
            })) {
            break;
        }
        if (!d_levels.empty() &&
            !(off_axis && d_levels.back().length >= least_useful_length)) {
            spare = std::move(d_levels.back().matrices);
            d_levels.pop_back();
        }
        d_levels.push_back(std::move(*next));
    }
}

//! Also centres each block's time response, and restores the cosines that the steps omit.
void transfer_tree::integrate(const kernels::scatter_steps& steps, level& leaves)
{
    cvector mu(leaves.points);
    for (std::size_t i = 0; i < mu.size(); ++i) {
        mu[i] = static_cast<double>(leaves.first + static_cast<std::ptrdiff_t>(i)) *
                node_spacing(leaves.length);
    }
    kernels::scatter_blocks(
        steps, leaves.length, mu.data(), mu.size(), leaves.matrices.data());
    const auto* scalar = std::get_if<std::vector<kernels::scatter_step>>(&steps.all);
    cvector centring(mu.size());
    cdouble* entry = leaves.matrices.data();
    for (std::size_t first = 0; first < d_samples; first += leaves.length) {
        const std::size_t length = std::min(leaves.length, d_samples - first);
        double growth = 1;
        for (std::size_t m = first; scalar != nullptr && m < first + length; ++m) {
            growth *= 1 + (steps.focusing ? 1 : -1) * std::norm((*scalar)[m].s);
        }
        d_log_growth += std::log(growth) / 2;
        const double gain = 1 / std::sqrt(growth);
        for (std::size_t i = 0; i < mu.size(); ++i) {
            if (first == 0 || length < leaves.length) {
                centring[i] =
                    std::polar(1.0, -mu[i].real() * static_cast<double>(length));
            }
            for (std::size_t n = 0; n < d_rows * d_rows; ++n, ++entry) {
                *entry = product(*entry, gain * centring[i]);
            }
        }
    }
}

void transfer_tree::join(const level& halves, level& whole) const
{
    static const tap_sets midway = midway_taps();
    const std::size_t entries = d_rows * d_rows;
    const std::size_t count = ceil_div(d_samples, halves.length);
    std::array<std::array<cdouble, 9>, 2> held;
    cdouble* out = whole.matrices.data();
    for (std::size_t block = 0; block < count; block += 2) {
        for (std::size_t i = 0; i < whole.points; ++i, out += entries) {
            const auto twice =
                static_cast<std::size_t>(whole.first - 2 * halves.first) + i;
            const auto half = [&](std::size_t which) -> const cdouble* {
                const cdouble* node =
                    &halves.matrices[((block + which) * halves.points + twice / 2) *
                                     entries];
                if (twice % 2 == 0) {
                    return node;
                }
                kernels::weigh_matrices(node - (tap_reach - 1) * entries,
                                        d_rows,
                                        midway.data(),
                                        1,
                                        held[which].data());
                return held[which].data();
            };
            if (block + 1 == count) {
                std::copy_n(half(0), entries, out);
            } else {
                (d_rows == 2 ? multiply_blocks<2>
                             : multiply_blocks<3>)(half(1), half(0), out);
            }
        }
    }
}

std::optional<block_chain> transfer_tree::at(cdouble mu, bool with_slopes) const
{
    const auto own =
        std::find_if(d_levels.rbegin(), d_levels.rend(), [&](const level& one) {
            return std::abs(mu.imag()) * static_cast<double>(one.length) <=
                   most_block_decay;
        });
    if (own == d_levels.rend() || !(mu.real() >= d_low && mu.real() <= d_high)) {
        return std::nullopt;
    }
    const double spacing = node_spacing(own->length);
    const double start = std::floor(mu.real() / spacing) - (tap_reach - 1);
    const tap_sets taps = taps_at(mu / spacing - start, with_slopes);
    const std::size_t sets = with_slopes ? 4 : mu.imag() != 0 ? 2 : 1;
    const std::size_t entries = d_rows * d_rows;
    const auto samples = static_cast<double>(d_samples);
    block_chain chain{ d_rows,
                       cvector(ceil_div(d_samples, own->length) * entries),
                       d_log_growth + product(j, mu) * samples };
    chain.slopes.resize(with_slopes ? chain.matrices.size() : 0);
    const cdouble* table =
        &own->matrices[(static_cast<std::ptrdiff_t>(start) - own->first) * entries];
    std::array<cdouble, std::size_t{ 4 } * 9> sums;
    const auto part = [&](std::size_t set, std::size_t n) {
        return sums[set * entries + n] +
               (sets > 1 ? product(j, sums[(set + 1) * entries + n]) : 0);
    };
    for (std::size_t block = 0; block < chain.blocks(); ++block) {
        kernels::weigh_matrices(table + block * own->points * entries,
                                d_rows,
                                taps.data(),
                                sets,
                                sums.data());
        // The derivative includes that of the factor which centred the block.
        const cdouble centring(
            0,
            static_cast<double>(std::min(own->length, d_samples - block * own->length)));
        for (std::size_t n = 0; n < entries; ++n) {
            chain.matrices[block * entries + n] = part(0, n);
            if (with_slopes) {
                chain.slopes[block * entries + n] =
                    part(2, n) * (1 / spacing) + product(centring, part(0, n));
            }
        }
    }
    return chain;
}

} // namespace gr::nfdm
