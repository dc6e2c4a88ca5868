// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/first_guess.h"

#include "support/numbers.h"

#include <gnuradio/nfdm/constellation.h>

#include <boost/math/special_functions/erf.hpp>

#include <algorithm>

namespace gr::nfdm {
namespace {

//! 99% of a soliton's power lies within 1.073 cycles for each unit of its height, from
//! tanh(pi omega / 4 eta) = 0.99; a tenth more leaves room for the levels.
constexpr double band_per_height = 1.18;
//! The dark time times the height. Neighbours then touch at 2% of their peaks.
constexpr double usual_window = 4.6;
//! Beyond this Kerr phase in a span, 4 eta^2 z, lumped gain makes a soliton radiate.
constexpr double most_span_phase = 0.7;
//! Heights are tried downwards by this factor, over a range of 13.
constexpr double height_step = 0.75;
constexpr int heights = 10;

//! Solitons a height apart in xi, in a window that holds their walk and their pushes.
lattice
plain(std::size_t solitons, double height, double halfway, std::size_t polarisations)
{
    const auto others = static_cast<double>(solitons - 1);
    const double spacing = others > 0 ? height * (0.9 + 0.2 * others) : 0;
    return { solitons,
             { 0, 0, 0, 3, 0, 3 * (polarisations - 1) },
             { height / 10, height / 10, 0.3, 0, 0.3 },
             height,
             spacing,
             (usual_window + 0.7 * std::sqrt(others)) / height +
                 4 * halfway * spacing * others,
             halfway,
             polarisations };
}

//! Sets the steps to `gap` deviations, and returns a soliton's bits if levels could be
//! fractional.
double fill(lattice& shape, const forecast& expected, double gap)
{
    // These cost about as much as they bring: each takes a tenth of the window or the
    // band.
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
        shape.part_bits[p] = static_cast<std::size_t>(bits[p] + (phase ? 0.2 : 0.4));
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

lattice first_guess(std::size_t solitons,
                    const design_request& request,
                    const tuner& tuning,
                    const std::function<bool()>& go_on)
{
    const double halfway = request.link ? request.link->z() / 2 : 0;
    // Without a link nothing sets the scale. A speed xi moves the spectrum by xi / pi
    // cycles.
    double height =
        request.link
            ? tuning.band_limit() /
                  (band_per_height + static_cast<double>(solitons - 1) * 0.7 / pi)
            : 0.5;
    if (request.link && !request.link->distributed()) {
        height =
            std::min(height,
                     std::sqrt(most_span_phase *
                               static_cast<double>(request.link->parameters().spans) /
                               (8 * halfway)));
    }
    const double gap =
        2 * std::sqrt(2.0) * boost::math::erfc_inv(std::min(2 * request.ber, 0.5));
    lattice best = plain(solitons, height, halfway, request.polarisations);
    double most = 0;
    for (int step = 0; step < (request.link ? heights : 1) && go_on();
         ++step, height *= height_step) {
        lattice shape = plain(solitons, height, halfway, request.polarisations);
        double bits = 0;
        // The first round's levels change what neighbours do, which the second takes in.
        for (int round = 0; round < 2; ++round) {
            const candidate tried = tuning.assess(shape);
            bits = std::isfinite(tried.shortfall) ? fill(shape, tried.expected, gap) : 0;
        }
        // Less than a bit carries nothing, and is only better than less still.
        const double figure =
            bits < 1 ? 1e-9 * bits
                     : bits / shape.period / (request.goal == "rate" ? 1 : height);
        if (figure > most && within_limits(shape)) {
            most = figure;
            best = shape;
        }
    }
    return best;
}

} // namespace gr::nfdm
