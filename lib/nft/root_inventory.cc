// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/root_inventory.h"

#include "nft/newton.h"
#include "support/numbers.h"
#include "support/require.h"

#include <gnuradio/nfdm/spectrum.h>

#include <algorithm>
#include <deque>
#include <utility>

namespace gr::nfdm {
namespace {

//! More roots than this are not described by their mean and variance.
constexpr long few_roots = 32;
//! A contour is given up if this many more of its segments than at first need halving.
constexpr std::size_t most_rough_segments = 8192;

//! The sums of the 0th, 1st and 2nd powers of the roots in a box.
struct moments {
    long count = 0;
    cdouble sum;
    cdouble squares;
};

struct node {
    cdouble at;
    cdouble a;
    cdouble log_scale; //!< of a
    cdouble rate;      //!< a' / a
};

//! A segment of a box's bottom edge, and the rise of the phase of a along it.
struct segment {
    node from;
    double width;
    double phase;
};

std::vector<node> nodes_at(const scatterer& pulse, const cvector& points)
{
    const auto values = pulse.a(points);
    std::vector<node> nodes(points.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
        nodes[i] = {
            points[i], values[i].a, values[i].log_scale, values[i].slope / values[i].a
        };
    }
    return nodes;
}

//! Returns points anticlockwise around the box, so closely spaced that the phase of a
//! cannot wrap unnoticed between two. This is possible because a(lambda) is band-limited
//! by the window, and is smoother still away from the real axis.
cvector outline(const box& region, double window)
{
    const cvector corners{ { region.left, region.bottom },
                           { region.right, region.bottom },
                           { region.right, region.top },
                           { region.left, region.top } };
    cvector points;
    for (std::size_t side = 0; side < 4; ++side) {
        const cdouble edge = corners[(side + 1) % 4] - corners[side];
        const double length = std::abs(edge);
        for (double along = 0; along < length;) {
            points.push_back(corners[side] + edge * (along / length));
            along += std::min(length / 2,
                              std::max(pi / (2 * window), 0.6 * points.back().imag()));
        }
    }
    return points;
}

//! Finds the moments of the roots in a box by the argument principle. It fails if a root
//! lies on the contour. \param bottom receives that edge's segments, in any order
std::optional<moments> integrate(const scatterer& pulse,
                                 const box& region,
                                 std::vector<segment>* bottom = nullptr)
{
    const std::vector<node> ring = nodes_at(pulse, outline(region, pulse.length()));
    std::vector<std::pair<node, node>> rough;
    std::array<cdouble, 3> sums{};
    const auto take = [&](const node& from, const node& to) {
        const cdouble step = to.at - from.at;
        const cdouble ratio = to.a / from.a;
        const cdouble change =
            principal(cdouble(std::log(std::norm(ratio)) / 2, std::arg(ratio)) +
                      to.log_scale - from.log_scale);
        const bool smooth =
            std::norm(step) * std::max(std::norm(from.rate), std::norm(to.rate)) < 2 &&
            std::norm(step * (from.rate + to.rate) / 2.0 - change) < 0.04;
        if (!smooth) {
            rough.emplace_back(from, to);
            return;
        }
        if (bottom != nullptr && step.real() > 0 && from.at.imag() == region.bottom) {
            bottom->push_back({ from, step.real(), change.imag() });
        }
        const cdouble middle = from.at + step / 2.0;
        const cdouble bend = step * step * (to.rate - from.rate) / 12.0;
        sums[0] += change;
        sums[1] += middle * change + bend;
        sums[2] += (middle * middle + step * step / 12.0) * change + 2.0 * middle * bend;
    };
    for (std::size_t i = 0; i < ring.size(); ++i) {
        take(ring[i], ring[(i + 1) % ring.size()]);
    }
    for (int halvings = 0; !rough.empty(); ++halvings) {
        if (halvings == 30 || rough.size() > 4 * ring.size() + most_rough_segments) {
            return std::nullopt;
        }
        const auto pending = std::exchange(rough, {});
        cvector points;
        for (const auto& [from, to] : pending) {
            points.push_back((from.at + to.at) / 2.0);
        }
        const std::vector<node> middles = nodes_at(pulse, points);
        for (std::size_t i = 0; i < pending.size(); ++i) {
            take(pending[i].first, middles[i]);
            take(middles[i], pending[i].second);
        }
    }
    const cdouble two_pi_j = 2 * pi * j;
    return moments{ std::lround((sums[0] / two_pi_j).real()),
                    sums[1] / two_pi_j,
                    sums[2] / two_pi_j };
}

moments less_known(moments all, const box& region, const cvector& known)
{
    for (const cdouble root : known) {
        if (region.holds(root)) {
            all = { all.count - 1, all.sum - root, all.squares - root * root };
        }
    }
    return all;
}

//! Returns guesses with the mean and variance of the missing roots. They are exact for
//! one or two roots.
cvector guesses_from(const moments& missing, const box& region)
{
    const auto count = static_cast<double>(missing.count);
    const cdouble mean = missing.sum / count;
    const cdouble reach = std::sqrt(2.0 * (missing.squares / count - mean * mean));
    const double height = region.top - region.bottom;
    cvector guesses;
    for (long k = 0; k < missing.count; ++k) {
        const auto index = static_cast<double>(k);
        const cdouble z = mean + reach * std::cos(pi * (index + 0.5) / count);
        // The nudge breaks symmetries that Newton's method would keep for ever.
        const cdouble nudge = std::polar(1e-3 * height, 2.4 * index + 0.7);
        guesses.push_back(
            nudge +
            cdouble(std::clamp(z.real(), region.left, region.right),
                    std::clamp(z.imag(), region.bottom + 2e-3 * height, region.top)));
    }
    return guesses;
}

//! Returns a guess at each dip of |a| along the bottom edge that a root just above it
//! causes.
cvector guesses_at_dips(const std::vector<segment>& bottom, double window)
{
    // Newton's step from the edge is good for roots up to this many resolutions above it.
    constexpr double highest = 0.7;
    cvector guesses;
    for (std::size_t i = 1; i + 1 < bottom.size(); ++i) {
        const node& here = bottom[i].from;
        const cdouble step = -1.0 / here.rate;
        if (std::norm(here.rate) > std::max(std::norm(bottom[i - 1].from.rate),
                                            std::norm(bottom[i + 1].from.rate)) &&
            step.imag() > 0 && std::abs(step) * window < highest) {
            guesses.push_back(here.at + step);
        }
    }
    return guesses;
}

/*!
 * Each root adds 2 pi to the phase of a along the bottom edge, near its own Re lambda.
 * This returns a guess wherever the phase has risen by another such turn, besides those
 * of the known roots. The heights follow an exponential distribution.
 */
cvector guesses_at_turns(const std::vector<segment>& bottom,
                         const box& region,
                         cvector known,
                         std::size_t count,
                         double mean_height)
{
    constexpr double golden_section = 0.6180339887498949;
    std::sort(known.begin(), known.end(), [](cdouble a, cdouble b) {
        return a.real() < b.real();
    });
    std::vector<double> turns;
    double phase = 0;
    auto passed = known.begin();
    for (const segment& part : bottom) {
        for (; passed != known.end() && passed->real() < part.from.at.real(); ++passed) {
            phase -= 2 * pi;
        }
        turns.push_back(std::max(phase += part.phase, turns.empty() ? 0 : turns.back()));
    }
    cvector guesses;
    for (std::size_t k = 0; k < count; ++k) {
        const double index = static_cast<double>(k) + 0.5;
        const segment& part =
            bottom[std::lower_bound(turns.begin(),
                                    turns.end() - 1,
                                    turns.back() * index / static_cast<double>(count)) -
                   turns.begin()];
        const double draw = std::fmod(index * golden_section, 1.0);
        guesses.emplace_back(
            part.from.at.real() + draw * part.width,
            std::min(mean_height * (0.2 - 0.8 * std::log(draw)), region.top));
    }
    return guesses;
}

//! Splits a box off centre, since symmetric pulses have roots on the centre line.
std::array<box, 2> split(const box& region, double share)
{
    std::array<box, 2> halves{ region, region };
    if (region.right - region.left > region.top - region.bottom) {
        halves[0].right = halves[1].left =
            region.left + share * (region.right - region.left);
    } else {
        halves[0].top = halves[1].bottom =
            region.bottom + share * (region.top - region.bottom);
    }
    return halves;
}

} // namespace

root_inventory find_all_roots(const scatterer& pulse, box region, double energy)
{
    std::vector<segment> bottom;
    auto total = integrate(pulse, region, &bottom);
    if (!total) {
        region.bottom *= 1.01;
        bottom.clear();
        total = integrate(pulse, region, &bottom);
    }
    if (!total || total->count < 0) {
        return {};
    }
    const auto count = static_cast<std::size_t>(total->count);
    if (count > most_eigenvalues) {
        throw diagnostic_error(
            diagnose("too_many_eigenvalues",
                     "q has {count} eigenvalues, but the limit for a search is "
                     "{limit}; raise min_height, or cut the signal",
                     arg("count", count),
                     arg("limit", most_eigenvalues)));
    }
    root_inventory result{ {}, count };
    const auto seek = [&](const cvector& guesses) {
        for (const auto& root : newton(pulse, guesses, result.found)) {
            if (root && region.holds(*root)) {
                result.found.push_back(*root);
            }
        }
    };
    if (total->count > few_roots) {
        std::sort(bottom.begin(), bottom.end(), [](const segment& a, const segment& b) {
            return a.from.at.real() < b.from.at.real();
        });
        seek(guesses_at_dips(bottom, pulse.length()));
        seek(guesses_at_turns(bottom,
                              region,
                              result.found,
                              count - std::min(count, result.found.size()),
                              energy / (4 * static_cast<double>(count))));
    }
    std::deque<std::pair<box, moments>> open{ { region, *total } };
    for (long budget = 100 + 20 * total->count; budget > 0 && !open.empty(); --budget) {
        const auto [part, all] = open.front();
        open.pop_front();
        moments missing = less_known(all, part, result.found);
        if (missing.count > 0 && missing.count <= few_roots) {
            seek(guesses_from(missing, part));
            missing = less_known(all, part, result.found);
        }
        for (double share = 0.4721; missing.count > 0 && share < 0.6; share += 0.0413) {
            const auto halves = split(part, share);
            if (const auto first = integrate(pulse, halves[0])) {
                open.emplace_back(halves[0], *first);
                open.emplace_back(halves[1],
                                  moments{ all.count - first->count,
                                           all.sum - first->sum,
                                           all.squares - first->squares });
                break;
            }
        }
    }
    return result;
}

} // namespace gr::nfdm
