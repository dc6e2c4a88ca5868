// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/newton.h"

#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr int max_iterations = 60;
//! Convergence is quadratic, so a step this small, relative to Im lambda, leaves an error
//! of about its square.
constexpr double settled_step = 1e-6;

cdouble reciprocal(cdouble z) { return std::conj(z) / std::norm(z); }

} // namespace

roots newton(const scatterer& pulse, const cvector& guesses, const cvector& known)
{
    // a(lambda) has no detail finer than this, however near the real axis a root lies.
    const double resolution = 1 / pulse.length();
    const auto depth = [&](cdouble root) { return std::max(root.imag(), resolution); };
    const auto pole = [&](cdouble root) {
        return cdouble(root.real(),
                       -depth(root) - (root.imag() < 0 ? 2 * resolution : 0));
    };

    roots found(guesses.begin(), guesses.end());
    found.insert(found.end(), known.begin(), known.end());
    std::vector<std::size_t> active(guesses.size());
    std::iota(active.begin(), active.end(), 0);
    cvector points;
    for (int iteration = 0; iteration < max_iterations && !active.empty(); ++iteration) {
        points.clear();
        for (const std::size_t k : active) {
            points.push_back(*found[k]);
        }
        const auto values = pulse.a(points);
        std::size_t kept = 0;
        for (std::size_t i = 0; i < points.size(); ++i) {
            const std::size_t k = active[i];
            const cdouble x = points[i];
            cdouble rest = 0;
            for (std::size_t m = 0; m < found.size(); ++m) {
                if (found[m]) {
                    rest += (m == k ? 0 : reciprocal(x - *found[m])) -
                            reciprocal(x - pole(*found[m]));
                }
            }
            const cdouble step = values[i].a / (values[i].a * rest - values[i].slope);
            const double length = std::sqrt(std::norm(step)) / depth(x);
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
