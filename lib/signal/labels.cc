// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal/labels.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

//! The squared distance between two values of ln b.
double apart(cdouble a, cdouble b)
{
    return std::norm(
        cdouble(a.real() - b.real(), std::remainder(a.imag() - b.imag(), 2 * pi)));
}

} // namespace

label_layout::label_layout(const alphabet& symbols)
    : d_starts{ ceil_log2(symbols.symbols().size()) },
      d_log_factors(symbols.max_eigenvalues()),
      d_allowed_cut(symbols.constellations().empty() ? cut_off_share : learnt_cut_share)
{
    for (std::size_t k = 0; k < roots(); ++k) {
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

std::vector<std::uint8_t> label_layout::beginning_with(std::uint32_t label,
                                                       std::size_t count) const
{
    std::vector<std::uint8_t> all(bits());
    unpack_bits(label, count, all.data());
    return all;
}

std::array<multisoliton, 2> label_layout::extremes(const multisoliton& symbol) const
{
    std::array<multisoliton, 2> both{ symbol, symbol };
    for (std::size_t k = 0; k < symbol.size(); ++k) {
        const auto [least, most] =
            std::minmax_element(d_log_factors[k].begin(),
                                d_log_factors[k].end(),
                                [](cdouble a, cdouble b) { return a.real() < b.real(); });
        both[0].log_b[k] += least->real();
        both[1].log_b[k] += most->real();
    }
    return both;
}

std::vector<std::uint8_t> label_layout::neighbours(std::size_t k, std::size_t label) const
{
    // Gabriel's graph: no third point lies on or in the circle that has the two as its
    // diameter.
    const cvector& all = d_log_factors[k];
    std::vector<std::uint8_t> near;
    for (std::size_t other = 0; other < all.size(); ++other) {
        const double diameter = apart(all[label], all[other]) * (1 + 1e-9);
        const auto within = [&](cdouble third) {
            return apart(third, all[label]) + apart(third, all[other]) <= diameter;
        };
        if (other != label && std::count_if(all.begin(), all.end(), within) == 2) {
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
                // Points that the radius tells apart are not confused by a turn.
                const double turn = apart(j * all[p].imag(), j * all[q].imag());
                if (const double distance = apart(all[p], all[q]); 2 * turn > distance) {
                    least = std::min(least, distance);
                }
            }
        }
    }
    return std::round(2 * pi / std::sqrt(least));
}

} // namespace gr::nfdm
