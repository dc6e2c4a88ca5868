// SPDX-License-Identifier: GPL-3.0-or-later

#include "schemes/solitons/search_plan.h"

#include "schemes/solitons/label_layout.h"

#include <algorithm>
#include <optional>

namespace gr::nfdm {
namespace {

std::size_t nearest(const cvector& points, cdouble to)
{
    return std::min_element(points.begin(),
                            points.end(),
                            [&](cdouble a, cdouble b) {
                                return std::norm(a - to) < std::norm(b - to);
                            }) -
           points.begin();
}

//! Returns the mean eigenvalues, if a search from there reaches those of every symbol.
std::optional<cvector> common_start(const std::vector<symbol>& symbols)
{
    const cvector& first = symbols[0].eigenvalues;
    cvector means(first.size());
    for (const symbol& s : symbols) {
        if (s.eigenvalues.size() != first.size()) {
            return std::nullopt;
        }
        for (const cdouble lambda : s.eigenvalues) {
            means[nearest(first, lambda)] += lambda / static_cast<double>(symbols.size());
        }
    }
    for (const symbol& s : symbols) {
        for (std::size_t k = 0; k < means.size(); ++k) {
            double gap = 2 * means[k].imag();
            for (std::size_t m = 0; m < means.size(); ++m) {
                gap = m == k ? gap : std::min(gap, std::abs(means[m] - means[k]));
            }
            if (!(std::abs(s.eigenvalues[nearest(s.eigenvalues, means[k])] - means[k]) <
                  start_reach * gap)) {
                return std::nullopt;
            }
        }
    }
    return means;
}

//! Picks eigenvalues of the alphabet as probes, each as far as possible from the earlier
//! ones.
cvector choose_probes(const alphabet& symbols)
{
    cvector sites;
    for (const symbol& s : symbols.symbols()) {
        sites.insert(sites.end(), s.eigenvalues.begin(), s.eigenvalues.end());
    }
    const std::size_t roots = symbols.max_eigenvalues();
    const std::size_t most = std::min(kernels::search_plan::max_probes, 4 * roots + 32);
    std::vector<double> gaps(sites.size(), 1.0);
    cvector probes;
    while (probes.size() < most) {
        const auto widest = std::max_element(gaps.begin(), gaps.end());
        if (*widest < (probes.size() < 2 * roots ? first_probe_gap : probe_gap)) {
            break;
        }
        probes.push_back(sites[widest - gaps.begin()]);
        for (std::size_t i = 0; i < sites.size(); ++i) {
            // This pseudo-hyperbolic distance runs from 0 to 1 at any scale.
            gaps[i] = std::min(gaps[i], std::abs(blaschke(sites[i], probes.back())));
        }
    }
    return probes;
}

kernels::search_plan::start
start_at(const cvector& eigenvalues, const cvector& probes, double dt)
{
    kernels::search_plan::start start;
    for (const cdouble lambda : eigenvalues) {
        start.roots.emplace_back(lambda * dt);
    }
    for (const cdouble probe : probes) {
        constexpr double spread = factor_spread * factor_spread;
        cdouble a = 1;
        double variance = spread / 4;
        for (const cdouble lambda : eigenvalues) {
            const cdouble factor = blaschke(probe, lambda);
            variance = variance * std::norm(factor) +
                       (std::norm(a) + variance) * spread * std::norm(1.0 - factor);
            a *= factor;
        }
        variance = std::max(variance, 1e-30);
        start.predictions.push_back({ cfloat(a), static_cast<float>(1 / variance) });
        start.log_variance += static_cast<float>(std::log(variance));
    }
    return start;
}

} // namespace

kernels::search_plan plan_search(const alphabet& symbols, std::size_t decimation)
{
    const double dt = symbols.grid().dt() * static_cast<double>(decimation);
    root_range range{ symbols.max_eigenvalues(),
                      symbols.peak_amplitude() * std::sqrt(symbols.polarisations()) };
    for (const symbol& s : symbols.symbols()) {
        for (const cdouble lambda : s.eigenvalues) {
            range.add(lambda);
        }
    }
    kernels::search_plan plan =
        plan_roots(symbols.grid(), symbols.polarisations(), range, decimation);
    plan.view = label_layout(symbols).view();
    if (const auto means = common_start(symbols.symbols())) {
        plan.starts.push_back(start_at(*means, {}, dt));
        return plan;
    }
    const cvector probes = choose_probes(symbols);
    for (const cdouble probe : probes) {
        plan.probes.emplace_back(probe * dt);
    }
    for (const symbol& s : symbols.symbols()) {
        plan.starts.push_back(start_at(s.eigenvalues, probes, dt));
    }
    return plan;
}

} // namespace gr::nfdm
