// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/tuner.h"

#include "support/numbers.h"

#include <gnuradio/nfdm/constellation.h>

#include <boost/math/special_functions/erf.hpp>

#include <algorithm>

namespace gr::nfdm {
namespace {

//! 99% of a soliton's power lies within a bandwidth of 1.073 eta cycles per unit time,
//! from tanh(pi omega / 4 eta) = 0.99. A further tenth is a margin for the modulation.
constexpr double band_per_eta = 1.18;
//! The window's length times eta. Neighbouring pulses then meet at 2% of their peaks.
constexpr double usual_window = 4.6;
//! Beyond this nonlinear phase per span, 4 eta^2 z, lumped gain makes a soliton radiate.
constexpr double most_span_phase = 0.7;
//! Each trial lowers eta by this factor, so that the trials cover a ratio of 13.
constexpr double eta_factor = 0.75;
constexpr int eta_trials = 10;
//! The solitons start this many eta apart in xi, and the second value further for each
//! soliton beyond the first.
constexpr std::array xi_spacing{ 0.9, 0.2 };
//! Collisions shift the solitons. That takes this much more window, times the square root
//! of their number and divided by eta.
constexpr double collision_shift = 0.7;
//! Each further soliton widens the band as if it lay this many eta from the last.
constexpr double band_spacing = 0.7;
//! A count of bits is rounded down after these are added, for a phase and otherwise.
constexpr double phase_rounding = 0.2;
constexpr double level_rounding = 0.4;

//! Returns a lattice whose solitons are about eta apart in xi. Its window is long enough
//! for their walk-off and for the position shifts from their collisions.
lattice plain(std::size_t solitons, double eta, double halfway, std::size_t polarisations)
{
    const auto others = static_cast<double>(solitons - 1);
    const double spacing =
        others > 0 ? eta * (xi_spacing[0] + xi_spacing[1] * others) : 0;
    return { solitons,
             { 0, 0, 0, 3, 0, 3 * (polarisations - 1) },
             { eta / 10, eta / 10, 0.3, 0, 0.3 },
             eta,
             spacing,
             (usual_window + collision_shift * std::sqrt(others)) / eta +
                 4 * halfway * spacing * others,
             halfway,
             polarisations };
}

//! Spaces the levels of each coordinate `gap` standard deviations apart, and sets their
//! bit counts. Returns the bits per soliton before those counts are rounded.
double fill(lattice& shape, const forecast& expected, double gap)
{
    // These are the ranges that the levels may cover. A wider range would cost about as
    // much as it gains: each takes a tenth of the window or of the bandwidth.
    const std::array range{ std::min(0.3 * shape.height,
                                     0.15 /
                                         (shape.height * std::max(shape.halfway, 1e-9))),
                            0.3 * shape.height,
                            1.2,
                            2 * pi,
                            2.0,
                            2 * pi };
    std::array<double, lattice::most_kinds> bits{};
    for (std::size_t p = 0; p < shape.kinds(); ++p) {
        const bool phase = lattice::is_phase(p);
        const std::size_t i = shape.index(p, shape.solitons / 2);
        const double step =
            gap * expected.deviations[i] *
            (phase ? 2 * pi / static_cast<double>(shape.levels(i)) : shape.steps[p]);
        bits[p] = std::clamp(std::log2(range[p] / step + (phase ? 0 : 1)),
                             0.0,
                             static_cast<double>(most_level_bits));
        shape.part_bits[p] =
            static_cast<std::size_t>(bits[p] + (phase ? phase_rounding : level_rounding));
        if (!phase) {
            shape.steps[p] = std::min(step, 2 * range[p]);
        }
    }
    auto& whole = shape.part_bits;
    const std::size_t on_eigenvalue = most_symbol_bits / shape.solitons;
    const std::size_t on_b = ceil_log2(max_points);
    while (whole[0] + whole[1] > on_eigenvalue) {
        --whole[whole[0] > whole[1] ? 0 : 1];
    }
    double total = std::min(bits[0] + bits[1], static_cast<double>(on_eigenvalue));
    for (std::size_t p = 2; p < shape.kinds(); p += 2) {
        while (whole[p] + whole[p + 1] > on_b) {
            --whole[whole[p] > 1 && whole[p + 1] < whole[p] + 3 ? p : p + 1];
        }
        whole[p + 1] += whole[p] + whole[p + 1] == 0 ? 1 : 0;
        total += std::min(bits[p] + bits[p + 1], static_cast<double>(on_b));
    }
    return total;
}

} // namespace

lattice tuner::first_guess(std::size_t solitons) const
{
    const double halfway = request.link ? request.link->z() / 2 : 0;
    // Without a link nothing sets the scale of eta. A real part xi shifts the spectrum by
    // xi / pi cycles per unit time.
    double eta = request.link
                     ? band_limit() / (band_per_eta + static_cast<double>(solitons - 1) *
                                                          band_spacing / pi)
                     : 0.5;
    if (request.link && !request.link->distributed()) {
        eta = std::min(eta,
                       std::sqrt(most_span_phase *
                                 static_cast<double>(request.link->parameters().spans) /
                                 (8 * halfway)));
    }
    const double gap =
        2 * std::sqrt(2.0) * boost::math::erfc_inv(std::min(2 * request.ber, 0.5));
    lattice best = plain(solitons, eta, halfway, request.polarisations);
    double most = 0;
    for (int step = 0; step < (request.link ? eta_trials : 1) && !stopped;
         ++step, eta *= eta_factor) {
        lattice shape = plain(solitons, eta, halfway, request.polarisations);
        double bits = 0;
        // The levels chosen in the first round change the interference between
        // neighbours, which the second round takes into account.
        for (int round = 0; round < 2; ++round) {
            const candidate tried = assess(shape);
            bits = std::isfinite(tried.penalty) ? fill(shape, tried.expected, gap) : 0;
        }
        // A lattice with less than one bit is unusable, so it ranks only above those with
        // even less.
        const double objective =
            bits < 1 ? 1e-9 * bits
                     : bits / shape.period / (request.goal == "rate" ? 1 : eta);
        if (objective > most && within_limits(shape)) {
            most = objective;
            best = shape;
        }
    }
    return best;
}

} // namespace gr::nfdm
