// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/response_extent.h"

#include "dsp/polarisations.h"
#include "nft/layer_peeling.h"
#include "support/numbers.h"

#include <algorithm>
#include <numeric>

namespace gr::nfdm {
namespace {

//! This bounds the memory, and the run time to a few seconds.
constexpr double most_added_samples = 131072;
//! The share of the response's energy that may stay outside. It changes the samples
//! inside by about its square root.
constexpr double negligible_share = 1e-7;

//! Returns where to divide the part of a period that lies outside the window between the
//! window's two ends. That is the quietest place, or of those the nearest to the middle.
std::size_t quietest_place(const double* power, std::size_t count, double negligible)
{
    std::vector<double> sums(count + 1);
    std::partial_sum(power, power + count, sums.begin() + 1);
    const std::size_t reach = std::max<std::size_t>(count / 64, 4);
    const auto cost = [&](std::size_t at) {
        const std::size_t first = at - std::min(at, reach);
        const std::size_t last = std::min(at + reach, count);
        const double energy = (sums[last] - sums[first]) * 2 *
                              static_cast<double>(reach) /
                              static_cast<double>(last - first);
        return std::pair(std::max(energy, negligible),
                         std::max(2 * at, count) - std::min(2 * at, count));
    };
    std::size_t best = count / 2;
    for (std::size_t at = 0; at <= count; ++at) {
        best = cost(at) < cost(best) ? at : best;
    }
    return best;
}

//! Returns how many of the `count` samples that lead away from the window must be kept.
template <class Iterator>
std::size_t samples_to_keep(Iterator power, std::size_t count, double negligible)
{
    for (double dropped = 0; count > 0; --count) {
        dropped += power[static_cast<std::ptrdiff_t>(count) - 1];
        if (dropped > negligible) {
            break;
        }
    }
    return count;
}

extended_grid extended(const grid& g, std::size_t before, std::size_t after)
{
    return { grid(static_cast<std::int64_t>(before + g.samples() + after),
                  g.t_min() - static_cast<double>(before) * g.dt(),
                  g.t_max() + static_cast<double>(after) * g.dt()),
             before };
}

double spacing_of(const continuous_part& part)
{
    return (part.xi.back() - part.xi.front()) / static_cast<double>(part.xi.size() - 1);
}

} // namespace

std::vector<cvector> responses_of(const grid& g, const continuous_part& part)
{
    const response_transform transform(
        g, part.xi.front(), spacing_of(part), part.xi.size());
    std::vector<cvector> all;
    cvector u(part.xi.size());
    for (std::size_t p = 0; p < part.polarisations; ++p) {
        take_polarisation(part.values.data(), part.polarisations, p, u.size(), u.data());
        all.push_back(transform(u));
    }
    return all;
}

extended_grid
hold_response(const grid& g, const continuous_part& part, double least_transmission)
{
    const double outside =
        std::floor(pi / (spacing_of(part) * g.dt())) - static_cast<double>(g.samples());
    if (outside < 1) {
        return { g, 0 };
    }
    const bool whole_period = outside <= most_added_samples;
    const auto side =
        static_cast<std::size_t>(whole_period ? outside : most_added_samples / 2);
    std::vector<double> power(g.samples() + 2 * side);
    for (const cvector& response : responses_of(extended(g, side, side).whole, part)) {
        for (std::size_t m = 0; m < power.size(); ++m) {
            power[m] += std::norm(response[m]);
        }
    }
    const double negligible =
        negligible_share * least_transmission *
        std::accumulate(&power[side], power.data() + power.size(), 0.0);
    const double* later = &power[side + g.samples()];
    const std::size_t after =
        whole_period ? quietest_place(later, side, negligible) : side;
    return extended(g,
                    samples_to_keep(std::make_reverse_iterator(&power[side]),
                                    whole_period ? side - after : side,
                                    negligible),
                    samples_to_keep(later, after, negligible));
}

} // namespace gr::nfdm
