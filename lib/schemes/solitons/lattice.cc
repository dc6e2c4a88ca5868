// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/lattice.h"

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

std::size_t lattice::kind_at(std::size_t coordinate) const
{
    const auto kind = static_cast<std::size_t>(order().part_at(coordinate));
    return kind < 2 ? kind : kind + 2 * (order().place_at(coordinate) % polarisations);
}

std::size_t lattice::index(std::size_t kind, std::size_t soliton) const
{
    return kind < 2 ? order().index(static_cast<part>(kind), soliton)
                    : order().index(static_cast<part>(2 + kind % 2),
                                    soliton * polarisations + kind / 4);
}

std::size_t lattice::levels(std::size_t coordinate) const
{
    return std::size_t{ 1 } << part_bits[kind_at(coordinate)];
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
    pulse.polarisations = polarisations;
    pulse.view = polarisations > 1 ? chart::ratio : chart::axes;
    // The polarisations start with equal b, which together have a norm of 1.
    pulse.log_b.resize(solitons * polarisations, -std::log(polarisations) / 2);
    for (std::size_t k = 0; k < solitons; ++k) {
        const auto offset = [&](std::size_t kind) {
            const std::size_t i = index(kind, k);
            return is_phase(kind) ? 2 * pi * level[i] / static_cast<double>(levels(i))
                                  : (level[i] - middle(levels(i))) * steps[kind];
        };
        // The standard deviation of eta grows as sqrt(eta), so the levels are equally
        // spaced in sqrt(eta).
        pulse.eigenvalues.emplace_back(
            (static_cast<double>(k) - middle(solitons)) * spacing + offset(0),
            height * std::pow(1 + offset(1) / (2 * height), 2));
        for (std::size_t p = 0; p < polarisations; ++p) {
            pulse.add_to_b(k * polarisations + p,
                           { offset(2 + 2 * p), offset(3 + 2 * p) });
        }
    }
    return pulse.evolved(-halfway);
}

alphabet lattice::make() const
{
    std::vector<double> level(order().size());
    std::vector<cvector> constellations;
    for (std::size_t k = 0; k < solitons; ++k) {
        for (std::size_t kind = 2; kind < kinds(); kind += 2) {
            std::vector<double> radii(levels(index(kind, k)));
            for (std::size_t r = 0; r < radii.size(); ++r) {
                radii[r] = std::exp((static_cast<double>(r) - middle(radii.size())) *
                                    steps[kind]);
            }
            constellations.push_back(
                ring_constellation(radii, std::int64_t{ 1 } << part_bits[kind + 1]));
            level[index(kind, k)] = middle(radii.size());
        }
    }
    std::vector<symbol> symbols(std::size_t{ 1 }
                                << (solitons * (part_bits[0] + part_bits[1])));
    for (std::size_t label = 0; label < symbols.size(); ++label) {
        for (std::size_t i = index(2, 0), rest = label; i-- > 0; rest /= levels(i)) {
            level[i] = gray_decode(rest % levels(i));
        }
        const multisoliton pulse = at(level);
        symbols[label].eigenvalues = pulse.eigenvalues;
        symbols[label].polarisations = polarisations;
        for (const cdouble log_b : pulse.log_b) {
            symbols[label].b.push_back(std::exp(log_b));
        }
    }
    return { grid(), symbols, constellations, polarisations > 1 };
}

} // namespace gr::nfdm
