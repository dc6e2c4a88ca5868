// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"
#include "nft/multisoliton.h"
#include "support/numbers.h"
#include <gnuradio/nfdm/alphabet.h>

//! \file How bits map to pulses.

namespace gr::nfdm {

//! The number that `count` bits spell, most significant first. Only each byte's lowest
//! bit counts.
inline std::uint32_t pack_bits(const std::uint8_t* bits, std::size_t count)
{
    std::uint32_t value = 0;
    for (std::size_t i = 0; i < count; ++i) {
        value = value << 1U | (bits[i] & 1U);
    }
    return value;
}

inline void unpack_bits(std::uint32_t value, std::size_t count, std::uint8_t* bits)
{
    for (std::size_t i = 0; i < count; ++i) {
        bits[i] = (value >> (count - 1 - i)) & 1U;
    }
}

//! With constellations the detector learns what the window does, and the farthest pulses
//! are rare. So they may lose this share, which lowers an eigenvalue by twice that of its
//! height.
constexpr double learnt_cut_share = 0.03;

/*!
 * A pulse's bits are fields: the symbol's index, and then for each b the label
 * of the point that multiplies it. PSK is such a constellation, and no data one of one
 * point.
 */
class label_layout
{
public:
    explicit label_layout(const alphabet& symbols);

    std::size_t amplitudes() const { return d_log_factors.size(); }
    //! Of the symbols with the most eigenvalues.
    coordinates order(bool with_b = true) const
    {
        return { amplitudes() / d_polarisations, with_b, d_polarisations };
    }
    //! The one in which points add to ln b, and no logarithm is near its pole.
    chart view() const { return d_view; }
    //! A symbol without its points, in that chart.
    multisoliton spectrum_of(const nfdm::symbol& s) const;
    std::size_t symbol_bits() const { return d_starts.front(); }
    std::size_t point_bits(std::size_t k) const { return d_starts[k + 1] - d_starts[k]; }
    std::size_t bits() const { return d_starts.back(); }

    std::uint32_t symbol(const std::uint8_t* bits) const
    {
        return pack_bits(bits, symbol_bits());
    }
    std::uint32_t point(const std::uint8_t* bits, std::size_t k) const
    {
        return pack_bits(bits + d_starts[k], point_bits(k));
    }

    //! What each label adds to ln b number k.
    const cvector& log_factors(std::size_t k) const { return d_log_factors[k]; }
    //! The least and the most that they add to ln|b|.
    std::pair<double, double> log_radii(std::size_t k) const;
    //! What these bits add to it.
    cdouble log_factor(const std::uint8_t* bits, std::size_t k) const
    {
        return d_log_factors[k][point(bits, k)];
    }

    //! And to each of them.
    std::array<cdouble, kernels::max_roots> steps(const std::uint8_t* bits) const;

    //! The bits that begin with the `count` bits of `label`; the rest are zero.
    std::vector<std::uint8_t> beginning_with(std::uint32_t label,
                                             std::size_t count) const;

    //! A symbol with the smallest points and with the largest: its earliest and latest
    //! pulse.
    std::array<multisoliton, 2> extremes(const multisoliton& symbol) const;

    //! The share of a soliton's energy that a window may cut off those, without a
    //! warning.
    double allowed_cut() const { return d_allowed_cut; }

    //! The labels whose points have no other between them and this one's.
    std::vector<std::uint8_t> neighbours(std::size_t k, std::size_t label) const;

    //! The PSK order whose phases lie as close as the closest points do.
    double phase_order() const;

private:
    std::vector<std::size_t> d_starts; //!< of each point's field, and then the end
    std::vector<cvector> d_log_factors;
    double d_allowed_cut;
    std::size_t d_polarisations;
    chart d_view;
};

} // namespace gr::nfdm
