// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/spectrum.h>

#include "nft/many_pulses.h"
#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>

// This file checks that a sampled pulse vanishes at both ends of its window.

namespace gr::nfdm {
namespace {

//! A constant background moves eigenvalues by a few times its amplitude. At this share of
//! the peak, that is as much as a tail which holds cut_off_share of the energy.
constexpr double least_background = 2e-3;
//! A field counts as a background if its power falls by less than this factor from one
//! segment to the next, towards the window's end.
constexpr double flat_ratio = 0.8;
//! The probability that white noise passes for a smooth field.
constexpr double false_alarm = 1e-8;

//! Returns the power of the smooth part of some samples, which is their correlation with
//! their neighbours, or zero if noise explains it.
template <class Sample>
double smooth_power(const Sample* q, std::size_t samples, std::size_t polarisations)
{
    const std::size_t count = (samples - 1) * polarisations;
    cdouble correlation;
    double power = 0;
    for (std::size_t n = 0; n < count; ++n) {
        const cdouble here = q[n];
        const cdouble next = q[n + polarisations];
        correlation += product(next, std::conj(here));
        power += (std::norm(here) + std::norm(next)) / 2;
    }
    const double explained = std::norm(correlation) / (power * power);
    const auto degrees = static_cast<double>(count - 1);
    // Most noise fails the first test already, which is quicker.
    return explained * degrees > 1 &&
                   std::pow(std::max(1 - explained, 0.0), degrees) < false_alarm
               ? std::sqrt(std::norm(correlation)) / static_cast<double>(samples - 1)
               : 0;
}

//! \param peak, energy the largest and the sum of the samples' powers
template <class Sample>
diagnostic ends_of(
    const grid& g, const Sample* q, std::size_t polarisations, double peak, double energy)
{
    constexpr std::size_t least_segment = 8;
    const std::size_t segment = std::max(g.samples() / 16, least_segment);
    if (g.samples() < 4 * segment) {
        return {};
    }
    const auto power_from = [&](std::size_t first) {
        return smooth_power(&q[first * polarisations], segment, polarisations);
    };
    const std::size_t last = g.samples() - segment;
    for (const auto& [end, before] :
         { std::pair(std::size_t{ 0 }, segment), std::pair(last, last - segment) }) {
        const double outer = power_from(end);
        // A signal that is padded with zeros ends inside the window.
        const Sample* edge =
            &q[(end == 0 ? 0 : g.samples() - least_segment) * polarisations];
        if (outer == 0 || std::all_of(edge,
                                      edge + least_segment * polarisations,
                                      [](Sample x) { return x == Sample(); })) {
            continue;
        }
        const double inner = power_from(before);
        // A tail that decays by the same ratio in each further segment sums to this
        // energy.
        const bool too_large =
            outer > flat_ratio * inner
                ? outer > least_background * least_background * peak
                : outer * outer / (inner - outer) * static_cast<double>(segment) >
                      cut_off_share * energy;
        if (too_large) {
            return diagnose(
                "field_at_window_ends",
                "the field does not vanish at the ends of the window, where it "
                "has {percent:.3g}% of its peak amplitude. It is taken as zero "
                "outside, which shifts the spectrum; widen the window, or "
                "remove the background",
                arg("percent", 100 * std::sqrt(outer / peak)));
        }
    }
    return {};
}

} // namespace

diagnostic edge_diagnostic(const grid& g, const cvector& q, std::size_t polarisations)
{
    if (q.size() != g.samples() * polarisations) {
        return {};
    }
    double peak = 0;
    double energy = 0;
    for (std::size_t n = 0; n < q.size(); n += polarisations) {
        const double power =
            std::norm(q[n]) + (polarisations > 1 ? std::norm(q[n + 1]) : 0);
        peak = std::max(peak, power);
        energy += power;
    }
    return ends_of(g, q.data(), polarisations, peak, energy);
}

diagnostic quick_edge_diagnostic(
    const grid& g, const cfloat* q, std::size_t polarisations, double peak, double energy)
{
    return ends_of(g, q, polarisations, peak * peak, energy / g.dt());
}

} // namespace gr::nfdm
