// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"
#include "modulation/labels.h"
#include "nft/multisoliton.h"
#include <gnuradio/nfdm/alphabet.h>

namespace gr::nfdm {

//! The fraction of a soliton's energy that may lie outside the window when b carries
//! constellations. It is generous because the detector learns the effect of truncation,
//! and the outermost pulses are rare. Such a loss lowers Im lambda by twice this
//! fraction.
constexpr double learnt_cut_share = 0.03;

/*!
 * Divides a pulse's bits into fields. The first field is the index of the symbol. Each
 * spectral amplitude b then has a field with the label of the constellation point that
 * multiplies it. PSK is treated as a constellation, and a b without data as a
 * constellation of a single point.
 */
class label_layout
{
public:
    explicit label_layout(const alphabet& symbols);

    std::size_t amplitudes() const { return d_log_factors.size(); }
    //! Returns the coordinate order for the symbols that have the most eigenvalues.
    coordinates order(bool with_b = true) const
    {
        return { amplitudes() / d_polarisations, with_b, d_polarisations };
    }
    //! Returns the chart for b (see kernels/coordinates.h). It is chosen so that each
    //! point adds to ln b, and no component of b is near zero, where the logarithm is
    //! singular.
    chart view() const { return d_view; }
    //! Returns a symbol's spectrum in that chart, before constellation points are
    //! applied.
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

    //! Returns the logarithms of the points for amplitude k, indexed by label.
    const cvector& log_factors(std::size_t k) const { return d_log_factors[k]; }
    //! Returns the least and the greatest value that a point adds to ln|b| of amplitude
    //! k.
    std::pair<double, double> log_radii(std::size_t k) const;
    //! Returns how many consecutive labels of amplitude k form each ring of equally
    //! spaced phases in Gray code, as ring_constellation() makes them. That is 1 for
    //! other points, and for rings that are turned against each other, where a distant
    //! ring can hold the nearest point with another phase label.
    std::size_t ring_phases(std::size_t k) const;
    //! Returns the value that a pulse's bits add to ln b of amplitude k.
    cdouble log_factor(const std::uint8_t* bits, std::size_t k) const
    {
        return d_log_factors[k][point(bits, k)];
    }

    //! Returns log_factor() for every amplitude.
    per_root<cdouble> steps(const std::uint8_t* bits) const;

    //! Returns a pulse's bits, starting with the `count` bits of `label` and padded with
    //! zeros.
    std::vector<std::uint8_t> beginning_with(std::uint32_t label,
                                             std::size_t count) const;

    //! Returns a symbol with its smallest and with its largest |b|. Since |b| sets a
    //! soliton's position, these are the symbol's two extremes in time.
    std::array<multisoliton, 2> extremes(const multisoliton& symbol) const;

    //! Returns the fraction of a soliton's energy that the window may cut off those
    //! extremes without a warning.
    double allowed_cut() const { return d_allowed_cut; }

    //! Returns the labels of the points that are adjacent to this one in the plane of
    //! ln b.
    std::vector<std::uint8_t> neighbours(std::size_t k, std::size_t label) const;

    //! Returns the order of the PSK whose phase spacing equals the least distance between
    //! points that differ mainly in phase.
    double phase_order() const;

private:
    //! The first bit of each point's field, followed by the total count of bits.
    std::vector<std::size_t> d_starts;
    std::vector<cvector> d_log_factors;
    double d_allowed_cut;
    std::size_t d_polarisations;
    chart d_view;
};

} // namespace gr::nfdm
