// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/alphabet.h>

#include "dsp/polarisations.h"
#include "kernels/tile.h"
#include "modulation/constellation.h"
#include "nft/multisoliton.h"
#include "support/interruption.h"
#include "support/numbers.h"

#include <algorithm>
#include <utility>

namespace gr::nfdm {
namespace {

constexpr std::size_t max_symbols = 65536;
constexpr std::size_t max_samples = 1'048'576;
//! Single precision cannot distinguish eigenvalues that are closer than this fraction of
//! Im lambda.
constexpr double resolution = 1e-6;

bool look_alike(const symbol& first, const symbol& second, unsigned psk)
{
    if (first.eigenvalues.size() != second.eigenvalues.size()) {
        return false;
    }
    for (std::size_t k = 0; k < first.eigenvalues.size(); ++k) {
        bool has_twin = false;
        for (std::size_t m = 0; m < second.eigenvalues.size() && !has_twin; ++m) {
            has_twin = std::abs(first.eigenvalues[k] - second.eigenvalues[m]) <
                       resolution * first.eigenvalues[k].imag();
            for (std::size_t p = 0, each = first.polarisations; psk > 1 && p < each;
                 ++p) {
                has_twin =
                    has_twin &&
                    std::abs(
                        std::pow(first.b[k * each + p] / second.b[m * each + p], psk) -
                        1.0) < resolution * psk;
            }
        }
        if (!has_twin) {
            return false;
        }
    }
    return true;
}

void require_distinct(const std::vector<symbol>& symbols, unsigned psk)
{
    // Symbols that look alike have nearly the same sum of distances from an arbitrary
    // point, so after sorting by it only neighbours need comparing.
    std::vector<std::pair<double, std::size_t>> keys;
    for (const symbol& s : symbols) {
        double key = 0;
        for (std::size_t k = 0; k < s.eigenvalues.size(); ++k) {
            const cdouble lambda = s.eigenvalues[k];
            key += std::log(std::abs(lambda - cdouble(0.7390851, -0.5671433)));
            const cdouble b = s.b[k * s.polarisations];
            key += psk == 1 ? 0
                            : 0.61803 * std::log(std::abs(b)) +
                                  std::sin(psk * std::arg(b) + 1) / psk;
        }
        keys.emplace_back(key, keys.size());
    }
    std::sort(keys.begin(), keys.end());
    for (auto a = keys.begin(); a != keys.end(); ++a) {
        checkpoint();
        const double reach =
            3 * resolution * static_cast<double>(symbols[a->second].b.size());
        for (auto b = a + 1; b != keys.end() && b->first - a->first <= reach; ++b) {
            if (look_alike(symbols[a->second], symbols[b->second], psk)) {
                refuse("symbols[{}] and symbols[{}] cannot be told apart: they have the "
                       "same eigenvalues{}",
                       std::min(a->second, b->second),
                       std::max(a->second, b->second),
                       psk == 1 ? " (b carries data only with psk or constellations)"
                                : ", and the same b up to a psk turn");
            }
        }
    }
}

} // namespace

alphabet::alphabet(const nfdm::grid& grid, std::vector<symbol> symbols, std::int64_t psk)
    : d_grid(grid),
      d_symbols(std::move(symbols)),
      d_psk(require_range("psk", psk, 1, 256))
{
    require_power_of_two("psk", d_psk, 256);
    check_symbols();
    check_and_survey();
}

alphabet::alphabet(const nfdm::grid& grid,
                   std::vector<symbol> symbols,
                   std::vector<cvector> constellations,
                   bool on_ratio)
    : d_grid(grid),
      d_symbols(std::move(symbols)),
      d_constellations(std::move(constellations)),
      d_on_ratio(on_ratio)
{
    for (std::size_t k = 0; k < d_constellations.size(); ++k) {
        in_context(fmt::format("constellations[{}]", k), [&] {
            require_constellation(d_constellations[k]);
            require_amplitudes("points", d_constellations[k], d_constellations[k].size());
        });
    }
    check_symbols();
    const std::size_t given = d_constellations.size();
    const std::size_t amplitudes = d_max_eigenvalues * d_polarisations;
    if (given > 1 && given != d_max_eigenvalues && given != amplitudes) {
        refuse("there are {} constellations for {} eigenvalues; give one for each, {}or "
               "one for all",
               given,
               d_max_eigenvalues,
               d_polarisations > 1 ? "two for each, " : "");
    }
    if (d_on_ratio && (d_polarisations == 1 || given == 0)) {
        refuse("on_ratio needs two polarisations and constellations");
    }
    const std::vector<cvector> listed = std::exchange(d_constellations, {});
    for (std::size_t n = 0; given > 0 && n < amplitudes; ++n) {
        d_constellations.push_back(listed[n * given / amplitudes]);
    }
    check_and_survey();
}

void alphabet::check_symbols()
{
    require_power_of_two("the count of symbols", d_symbols.size(), max_symbols);
    for (const symbol& entry : d_symbols) {
        d_polarisations =
            std::max(d_polarisations, require_polarisations(entry.polarisations));
    }
    for (std::size_t s = 0; s < d_symbols.size(); ++s) {
        symbol& entry = d_symbols[s];
        entry.polarisations = d_polarisations;
        in_context(fmt::format("symbols[{}]", s), [&] {
            require_range("the count of eigenvalues",
                          entry.eigenvalues.size(),
                          0,
                          kernels::max_roots / d_polarisations);
            require_eigenvalues(entry.eigenvalues);
            require_amplitudes("b", entry.b, entry.eigenvalues.size(), d_polarisations);
            if (modulates_b() && entry.b.size() != d_symbols[0].b.size()) {
                refuse("has {} eigenvalues and symbols[0] has {}, but with psk or "
                       "constellations all need the same count",
                       entry.eigenvalues.size(),
                       d_symbols[0].eigenvalues.size());
            }
            if (modulates_b() && std::count(entry.b.begin(), entry.b.end(), 0.0) > 0) {
                refuse("has a b of zero, which cannot carry data");
            }
        });
        d_max_eigenvalues = std::max(d_max_eigenvalues, entry.eigenvalues.size());
    }
    if (d_max_eigenvalues == 0) {
        refuse("symbols holds only the empty pulse, but at least one symbol needs "
               "eigenvalues");
    }
    require_range("an alphabet's count of samples",
                  d_grid.samples(),
                  2,
                  max_samples / d_polarisations);
    require_range("the grid's dt", d_grid.dt(), 1e-9, 1e9);
    constexpr std::size_t max_work = std::size_t{ 1 } << 32U;
    if (d_symbols.size() * std::max<std::size_t>(d_grid.samples(), 256) *
            d_max_eigenvalues * (d_max_eigenvalues + 8) >
        max_work) {
        refuse("{} symbols of {} samples with K = {} eigenvalues are too many: symbols x "
               "samples x K x (K + 8) is limited to {}",
               d_symbols.size(),
               d_grid.samples(),
               d_max_eigenvalues,
               max_work);
    }
    require_distinct(d_symbols, d_psk);
}

alphabet alphabet::product(const nfdm::grid& grid,
                           const std::vector<std::vector<double>>& xi,
                           const std::vector<std::vector<double>>& eta,
                           const cvector& b,
                           std::int64_t psk,
                           std::size_t polarisations)
{
    if (xi.size() != eta.size()) {
        refuse("xi has {} lists and eta has {}, but both need one for each eigenvalue",
               xi.size(),
               eta.size());
    }
    require_range("the count of eigenvalues", xi.size(), 1, kernels::max_roots);
    std::vector<symbol> symbols{ { cvector(xi.size()), b, polarisations } };
    for (const auto* axis : { &eta, &xi }) {
        for (std::size_t k = 0; k < axis->size(); ++k) {
            const std::vector<double>& values = (*axis)[k];
            require_power_of_two(
                fmt::format("the length of {}[{}]", axis == &xi ? "xi" : "eta", k),
                values.size(),
                max_symbols);
            require_power_of_two(
                "the count of symbols", symbols.size() * values.size(), max_symbols);
            std::vector<symbol> extended;
            for (const symbol& stem : symbols) {
                for (std::uint32_t label = 0; label < values.size(); ++label) {
                    extended.push_back(stem);
                    extended.back().eigenvalues[k] +=
                        values[gray_decode(label)] * (axis == &xi ? 1.0 : j);
                }
            }
            symbols = std::move(extended);
        }
    }
    return { grid, symbols, psk };
}

std::size_t alphabet::bits_per_pulse() const { return d_bits; }

double alphabet::noise_variance(double snr_db) const
{
    return noise_for(d_mean_power, snr_db);
}

} // namespace gr::nfdm
