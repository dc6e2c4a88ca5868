// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/label_layout.h"

#include <algorithm>
#include <numeric>

namespace gr::nfdm {
namespace {

//! Returns the squared distance between two values of ln b, with phases modulo 2 pi.
double apart(cdouble a, cdouble b) { return std::norm(principal(a - b)); }

chart chart_for(const alphabet& symbols)
{
    if (symbols.polarisations() == 1 || symbols.modulates_b()) {
        return symbols.on_ratio() ? chart::ratio : chart::axes;
    }
    const auto faintest = [&](const jones_matrix& axes) {
        double least = 1;
        for (const symbol& s : symbols.symbols()) {
            const multisoliton pulse(s.eigenvalues, s.b, s.polarisations);
            for (std::size_t k = 0; k < pulse.size(); ++k) {
                const jones seen = axes * pulse.b(k).direction;
                least = std::min({ least, std::norm(seen[0]), std::norm(seen[1]) });
            }
        }
        return least;
    };
    return faintest({ oblique_axes() }) > faintest({}) ? chart::oblique : chart::axes;
}

} // namespace

label_layout::label_layout(const alphabet& symbols)
    : d_starts{ ceil_log2(symbols.symbols().size()) },
      d_log_factors(symbols.max_eigenvalues() * symbols.polarisations()),
      d_allowed_cut(symbols.constellations().empty() ? cut_off_share : learnt_cut_share),
      d_polarisations(symbols.polarisations()),
      d_view(chart_for(symbols))
{
    for (std::size_t k = 0; k < amplitudes(); ++k) {
        cvector& factors = d_log_factors[k];
        if (symbols.constellations().empty()) {
            for (std::uint32_t label = 0; label < symbols.psk(); ++label) {
                factors.push_back(j * (2 * pi * gray_decode(label) / symbols.psk()));
            }
        } else {
            for (const cdouble point : symbols.constellations()[k]) {
                factors.push_back(std::log(point));
            }
        }
        d_starts.push_back(d_starts.back() + ceil_log2(factors.size()));
    }
}

multisoliton label_layout::spectrum_of(const nfdm::symbol& s) const
{
    multisoliton spectrum(s.eigenvalues, s.b, s.polarisations);
    spectrum.view = d_view;
    return spectrum;
}

per_root<cdouble> label_layout::steps(const std::uint8_t* bits) const
{
    per_root<cdouble> all;
    for (std::size_t k = 0; k < amplitudes(); ++k) {
        all.push_back(log_factor(bits, k));
    }
    return all;
}

std::vector<std::uint8_t> label_layout::beginning_with(std::uint32_t label,
                                                       std::size_t count) const
{
    std::vector<std::uint8_t> all(bits());
    unpack_bits(label, count, all.data());
    return all;
}

std::pair<double, double> label_layout::log_radii(std::size_t k) const
{
    const auto [least, most] =
        std::minmax_element(d_log_factors[k].begin(),
                            d_log_factors[k].end(),
                            [](cdouble a, cdouble b) { return a.real() < b.real(); });
    return { least->real(), most->real() };
}

std::size_t label_layout::ring_phases(std::size_t k) const
{
    // Points are decided in single precision.
    constexpr double rounding = 1e-7;
    const cvector& all = d_log_factors[k];
    const auto forms_rings = [&](std::size_t phases) {
        for (std::uint32_t p = 0; p < all.size(); ++p) {
            const double turn =
                2 * pi * gray_decode(p % phases) / static_cast<double>(phases);
            const cdouble place(all[p - p % phases].real(), all[0].imag() + turn);
            if (apart(all[p], place) > rounding * rounding) {
                return false;
            }
        }
        return true;
    };
    std::size_t phases = all.size();
    while (phases > 1 && !forms_rings(phases)) {
        phases /= 2;
    }
    return phases;
}

std::array<multisoliton, 2> label_layout::extremes(const multisoliton& symbol) const
{
    std::array<multisoliton, 2> both{ symbol, symbol };
    for (std::size_t k = 0; k < symbol.log_b.size(); ++k) {
        const auto [least, most] = log_radii(k);
        if (symbol.follows_size(k)) {
            both[0].add_to_b(k, least);
            both[1].add_to_b(k, most);
        } else { // |b| is largest where one polarisation dominates
            const double middle = -symbol.coordinate(part::log_abs_b, k);
            both[0].add_to_b(k, std::clamp(middle, least, most));
            both[1].add_to_b(k, middle - least > most - middle ? least : most);
        }
    }
    return both;
}

std::vector<std::uint8_t> label_layout::neighbours(std::size_t k, std::size_t label) const
{
    // Neighbours are those of the Gabriel graph: no third point lies on or inside the
    // circle whose diameter joins the two.
    const cvector& all = d_log_factors[k];
    std::vector<double> distances(all.size());
    std::transform(all.begin(), all.end(), distances.begin(), [&](cdouble point) {
        return apart(point, all[label]);
    });
    // The nearest points are tried first, because they lie within most circles.
    std::vector<std::size_t> nearest(all.size());
    std::iota(nearest.begin(), nearest.end(), 0);
    std::sort(nearest.begin(), nearest.end(), [&](std::size_t a, std::size_t b) {
        return distances[a] < distances[b];
    });
    std::vector<std::uint8_t> near;
    for (std::size_t other = 0; other < all.size(); ++other) {
        const auto within = [&](std::size_t third) {
            return third != label && third != other &&
                   distances[third] + apart(all[third], all[other]) <=
                       distances[other] * (1 + 1e-9);
        };
        if (other != label && std::none_of(nearest.begin(), nearest.end(), within)) {
            near.push_back(static_cast<std::uint8_t>(other));
        }
    }
    return near;
}

double label_layout::phase_order() const
{
    double least = 4 * pi * pi;
    for (const cvector& all : d_log_factors) {
        for (std::size_t p = 0; p < all.size(); ++p) {
            for (std::size_t q = 0; q < p; ++q) {
                // A phase rotation does not confuse points that differ mainly in radius.
                const double arc = apart(j * all[p].imag(), j * all[q].imag());
                if (const double distance = apart(all[p], all[q]); 2 * arc > distance) {
                    least = std::min(least, distance);
                }
            }
        }
    }
    return std::round(2 * pi / std::sqrt(least));
}

} // namespace gr::nfdm
