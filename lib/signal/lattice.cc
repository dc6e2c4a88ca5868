// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal/lattice.h"

#include "support/numbers.h"

#include <gnuradio/nfdm/constellation.h>

#include <numeric>

namespace gr::nfdm {
namespace {

double middle(std::size_t count) { return static_cast<double>(count - 1) / 2; }

} // namespace

std::size_t lattice::bits() const
{
    return solitons *
           std::accumulate(part_bits.begin(), part_bits.end(), std::size_t{ 0 });
}

std::size_t lattice::levels(std::size_t coordinate) const
{
    return std::size_t{
        1
    } << part_bits[static_cast<std::size_t>(order().part_at(coordinate))];
}

grid lattice::grid() const
{
    const auto samples = static_cast<std::int64_t>(samples_per_soliton * solitons);
    const double edge = period / 2 * (1 - 1 / static_cast<double>(samples));
    return { samples, -edge, edge };
}

multisoliton lattice::at(const std::vector<double>& level) const
{
    multisoliton pulse;
    for (std::size_t k = 0; k < solitons; ++k) {
        const auto offset = [&](part which) {
            const std::size_t i = order().index(which, k);
            return (level[i] - middle(levels(i))) *
                   steps[static_cast<std::size_t>(which)];
        };
        const std::size_t phase = order().index(part::arg_b, k);
        // The deviation of eta grows as its root.
        pulse.eigenvalues.emplace_back(
            (static_cast<double>(k) - middle(solitons)) * spacing + offset(part::xi),
            height * std::pow(1 + offset(part::eta) / (2 * height), 2));
        pulse.log_b.emplace_back(offset(part::log_abs_b),
                                 2 * pi * level[phase] /
                                     static_cast<double>(levels(phase)));
    }
    return pulse.evolved(-halfway);
}

alphabet lattice::make() const
{
    const std::size_t rings = levels(order().index(part::log_abs_b, 0));
    std::vector<double> radii(rings);
    for (std::size_t r = 0; r < rings; ++r) {
        radii[r] = std::exp((static_cast<double>(r) - middle(rings)) * steps[2]);
    }
    std::vector<double> level(order().size());
    for (std::size_t k = 0; k < solitons; ++k) {
        level[order().index(part::log_abs_b, k)] = middle(rings);
    }
    std::vector<symbol> symbols(std::size_t{ 1 }
                                << (solitons * (part_bits[0] + part_bits[1])));
    for (std::size_t label = 0; label < symbols.size(); ++label) {
        for (std::size_t i = coordinates(solitons, false).size(), rest = label; i-- > 0;
             rest /= levels(i)) {
            level[i] = gray_decode(rest % levels(i));
        }
        const multisoliton pulse = at(level);
        symbols[label].eigenvalues = pulse.eigenvalues;
        for (const cdouble log_b : pulse.log_b) {
            symbols[label].b.push_back(std::exp(log_b));
        }
    }
    return { grid(),
             symbols,
             std::vector<cvector>{
                 ring_constellation(radii, std::int64_t{ 1 } << part_bits[3]) } };
}

} // namespace gr::nfdm
