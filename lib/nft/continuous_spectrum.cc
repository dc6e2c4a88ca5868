// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/spectrum.h>

#include "dsp/correlate.h"
#include "nft/continuous_plan.h"
#include "nft/extrapolator.h"
#include "support/numbers.h"
#include "support/require.h"

#include <utility>

// This file computes a pulse's continuous spectrum, and how its energy divides between
// the discrete and the continuous spectrum.

namespace gr::nfdm {
namespace {

//! Returns the energy of the continuous spectrum, -1/pi Int ln |a|^2 dxi. It uses
//! adaptive Simpson's rule, whose panels are halved near roots of a.
double continuous_energy(extrapolator& pulse, double total, double reach, bool focusing)
{
    const auto density = [&](const std::vector<double>& xi) {
        const auto [a, b] = pulse.a_and_b(xi);
        std::vector<double> values(xi.size());
        for (std::size_t i = 0; i < xi.size(); ++i) {
            // ln(1 + |b / a|^2) equals -ln |a|^2, and is more accurate where b is small.
            // The defocusing equation has ln |a|^2 = ln(1 + |b|^2) in its place.
            const std::size_t each = pulse.coarse().polarisations();
            const double reflected =
                std::norm(b[i * each]) + (each > 1 ? std::norm(b[i * each + 1]) : 0);
            values[i] =
                std::log1p(focusing ? reflected / std::max(std::norm(a[i]), 1e-300)
                                    : reflected) /
                pi;
        }
        return values;
    };
    struct panel {
        double middle;
        double left;
        double right;
    };

    auto [low, high] = pulse.band(1e-9 * total);
    low = std::min(low, -reach);
    high = std::max(high, reach);
    const auto count = static_cast<std::size_t>(
        std::max(1.0, std::ceil((high - low) * pulse.coarse().length() * 2 / pi)));
    double width = (high - low) / static_cast<double>(count);
    std::vector<double> xi(count + 1);
    for (std::size_t i = 0; i <= count; ++i) {
        xi[i] = low + width * static_cast<double>(i);
    }
    pulse.expect(low, xi.back(), 2 * static_cast<double>(count), false);
    const std::vector<double> edges = density(xi);
    std::vector<panel> open;
    for (std::size_t i = 0; i < count; ++i) {
        open.push_back({ xi[i] + width / 2, edges[i], edges[i + 1] });
    }

    // Each narrow dip that goes unseen adds up to the tolerance. A long defocusing signal
    // has hundreds of them.
    const double tolerance = (focusing ? 1e-4 : 3e-6) * total;
    double sum = 0;
    for (int halvings = 0; !open.empty(); ++halvings, width /= 2) {
        const auto panels = std::exchange(open, {});
        xi.clear();
        for (const panel& p : panels) {
            xi.push_back(p.middle);
        }
        const std::vector<double> middles = density(xi);
        for (std::size_t i = 0; i < panels.size(); ++i) {
            const panel& p = panels[i];
            const double bend = (p.left + p.right - 2 * middles[i]) * width;
            if (std::abs(bend) > tolerance && halvings < 20) {
                open.push_back({ p.middle - width / 4, p.left, middles[i] });
                open.push_back({ p.middle + width / 4, middles[i], p.right });
            } else {
                sum += middles[i] * width + bend / 6;
            }
        }
    }
    return sum;
}

} // namespace

void require_resolved(const grid& g, const std::vector<double>& xi)
{
    const double band = pi / (2 * g.dt()) * (1 + 1e-12);
    for (const double value : xi) {
        if (!(std::abs(value) <= band)) {
            refuse("xi holds {}, but this grid resolves only xi from {:g} to {:g}",
                   value,
                   -band,
                   band);
        }
    }
}

std::pair<cvector, cvector> continuous_spectrum(const grid& g,
                                                const cvector& q,
                                                const std::vector<double>& xi,
                                                std::size_t polarisations,
                                                bool focusing)
{
    require_resolved(g, xi);
    extrapolator pulse(g, q, polarisations, focusing);
    if (const auto [low, high] = std::minmax_element(xi.begin(), xi.end()); !xi.empty()) {
        pulse.expect(*low, *high, static_cast<double>(xi.size()), false);
    }
    auto both = pulse.a_and_b(xi);
    if (!std::all_of(both.first.begin(), both.first.end(), [](cdouble a) {
            return std::norm(a) < 1e300;
        })) {
        refuse("q is so long or strong that the defocusing a and b overflow; cut the "
               "signal");
    }
    return both;
}

energies energy_balance(const grid& g,
                        const cvector& q,
                        const cvector& eigenvalues,
                        std::size_t polarisations,
                        bool focusing)
{
    extrapolator pulse(g, q, polarisations, focusing);
    energies result{ energy_of(q) * g.dt(), discrete_energy(eigenvalues), 0 };
    // A discontinuity of size h at the window's end has the energy h^2 / (2 pi xi) beyond
    // +-xi.
    double ends = 0;
    for (std::size_t p = 0; p < polarisations; ++p) {
        ends += std::norm(q[p]) + std::norm(q[q.size() - 1 - p]);
    }
    const double reach =
        std::min(ends / (2 * pi * 1e-5 * result.total), pi / (2 * g.dt()));
    result.continuous =
        result.total > 0 ? continuous_energy(pulse, result.total, reach, focusing) : 0;
    return result;
}

} // namespace gr::nfdm
