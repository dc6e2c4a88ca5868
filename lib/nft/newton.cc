// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/newton.h"

#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr int max_iterations = 60;
//! Convergence is quadratic, so a step this small, relative to Im lambda, leaves an error
//! of about its square.
constexpr double settled_step = 1e-6;

cdouble reciprocal(cdouble z) { return std::conj(z) / std::norm(z); }

/*!
 * Sums the logarithmic derivatives of the Blaschke factors of many roots.
 *
 * The roots are sorted along the axis into groups. A distant group acts like one dipole,
 * so that a sweep over thousands of roots is not quadratic. The small error of that
 * affects only the path to a root.
 */
class deflation
{
public:
    deflation(const roots& all, double resolution) : d_all(all), d_resolution(resolution)
    {
    }

    double depth(cdouble root) const { return std::max(root.imag(), d_resolution); }

    //! \param sums how often without() will be called before the next time
    void regroup(std::size_t sums)
    {
        d_order.clear();
        d_groups.clear();
        for (std::size_t m = 0; m < d_all.size(); ++m) {
            if (d_all[m]) {
                d_order.push_back(m);
            }
        }
        if (sums < group_size || d_order.size() < far_enough * group_size) {
            d_groups.push_back({ 0, d_order.size(), 0, 0, HUGE_VAL });
            return;
        }
        std::sort(d_order.begin(), d_order.end(), [this](std::size_t a, std::size_t b) {
            return d_all[a]->real() < d_all[b]->real();
        });
        for (std::size_t first = 0; first < d_order.size(); first += group_size) {
            group own{ first, std::min(first + group_size, d_order.size()), 0, 0, 0 };
            for (std::size_t i = first; i < own.last; ++i) {
                const cdouble root = *d_all[d_order[i]];
                own.moment += (root - pole(root)).imag();
                own.centre += (root - pole(root)).imag() * root.real();
            }
            own.centre /= own.moment;
            for (std::size_t i = first; i < own.last; ++i) {
                own.reach = std::max(
                    own.reach,
                    far_enough * std::norm(pole(*d_all[d_order[i]]) - own.centre));
            }
            d_groups.push_back(own);
        }
    }

    //! Returns the sum at x, without the zero of root k.
    cdouble without(std::size_t k, cdouble x) const
    {
        cdouble sum;
        for (const group& own : d_groups) {
            if (std::norm(x - own.centre) > own.reach) {
                sum += product(cdouble(0, own.moment),
                               reciprocal(product(x - own.centre, x - own.centre)));
                continue;
            }
            for (std::size_t i = own.first; i < own.last; ++i) {
                if (const auto& root = d_all[d_order[i]]) {
                    sum += (d_order[i] == k ? 0 : reciprocal(x - *root)) -
                           reciprocal(x - pole(*root));
                }
            }
        }
        return sum;
    }

private:
    static constexpr std::size_t group_size = 32;
    //! The squared ratio of distance to radius from which a group is a dipole, to 10%.
    static constexpr std::size_t far_enough = 6;

    struct group {
        std::size_t first, last; //!< its range in d_order
        double moment, centre;
        double reach; //!< the squared distance up to which its roots count singly
    };

    cdouble pole(cdouble root) const
    {
        return { root.real(), -depth(root) - (root.imag() < 0 ? 2 * d_resolution : 0) };
    }

    const roots& d_all;
    double d_resolution;
    std::vector<std::size_t> d_order;
    std::vector<group> d_groups;
};

} // namespace

double least_height(std::optional<double> given, double length)
{
    return require_range("min_height", given.value_or(0.02 / length), 1e-18, 1e12);
}

roots newton(const scatterer& pulse, const cvector& guesses, const cvector& known)
{
    // a(lambda) has no detail finer than this, however near the real axis a root lies.
    const double resolution = 1 / pulse.length();
    roots found(guesses.begin(), guesses.end());
    found.insert(found.end(), known.begin(), known.end());
    deflation others(found, resolution);
    std::vector<std::size_t> active(guesses.size());
    std::iota(active.begin(), active.end(), 0);
    cvector points;
    for (int iteration = 0; iteration < max_iterations && !active.empty(); ++iteration) {
        points.clear();
        for (const std::size_t k : active) {
            points.push_back(*found[k]);
        }
        const auto values = pulse.a(points);
        others.regroup(active.size());
        std::size_t kept = 0;
        for (std::size_t i = 0; i < points.size(); ++i) {
            const std::size_t k = active[i];
            const cdouble x = points[i];
            const cdouble rest = others.without(k, x);
            const cdouble step = values[i].a / (values[i].a * rest - values[i].slope);
            const double length = std::sqrt(std::norm(step)) / others.depth(x);
            cdouble next = x + step / std::max(1.0, length);
            next.imag(std::max(next.imag(), 0.4 * x.imag() - resolution / 2));
            found[k] = is_finite(next) && next.imag() > -resolution / 2
                           ? std::optional(next)
                           : std::nullopt;
            // Near another root, the step must also be small compared with the distance
            // between the two.
            const bool settled = length < settled_step && std::norm(step * rest) < 1e-6;
            if (found[k] && !settled) {
                active[kept++] = k;
            }
        }
        active.resize(kept);
    }
    for (const std::size_t k : active) {
        found[k].reset();
    }
    found.resize(guesses.size());
    return found;
}

} // namespace gr::nfdm
