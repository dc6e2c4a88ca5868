// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <array>

/*!
 * \file
 * These types name the real coordinates of a discrete spectrum, and fix their order in
 * mean vectors and covariance matrices.
 */

namespace gr::nfdm {

//! The real numbers that describe one soliton.
enum class part : std::uint8_t { xi, eta, log_abs_b, arg_b };

//! A chart is the choice of the two complex logarithms that represent an eigenvalue's b
//! on two polarisations.
enum class chart : std::uint8_t {
    //! The logarithms are ln b_x and ln b_y.
    axes,
    //! The logarithms are those of b's components along oblique_axes(). This serves where
    //! b_x or b_y is near zero.
    oblique,
    //! The logarithms are ln sqrt|b_x b_y| + j arg b_x, and ln(b_y / b_x). An ideal fibre
    //! leaves the second unchanged.
    ratio
};

//! Returns the axes of chart::oblique, as the rows of a Jones matrix. They lie 55 degrees
//! from S1, S2 and S3 on the Poincare sphere.
inline std::array<std::array<cdouble, 2>, 2> oblique_axes()
{
    const double half = std::acos(1 / std::sqrt(3.0)) / 2;
    const cdouble across = std::polar(std::sin(half), -pi / 4);
    return { { { std::cos(half), across }, { -std::conj(across), std::cos(half) } } };
}

/*!
 * Maps each coordinate of a spectrum to its index in a mean or a covariance.
 *
 * A coordinate is named by its part and its place. For xi and eta, the place is the index
 * of the eigenvalue. For ln|b| and arg b it is the index of the spectral amplitude, of
 * which each eigenvalue has one per polarisation.
 */
class coordinates
{
public:
    //! Gives the order of covariance.h: all xi, all eta and, with b, all ln|b| and all
    //! arg b.
    constexpr coordinates(std::size_t roots, bool with_b, std::size_t polarisations)
        : d_roots(roots),
          d_amplitudes(with_b ? roots * polarisations : 0),
          d_with_b(with_b)
    {
    }

    /*!
     * Returns the order of the likelihood kernel, where xi and eta of each eigenvalue are
     * adjacent.
     * \param b_too whether ln|b| and arg b of each amplitude are adjacent as well
     */
    constexpr coordinates paired(bool b_too = false) const
    {
        coordinates other = *this;
        other.d_paired = { true, b_too };
        return other;
    }

    constexpr std::size_t roots() const { return d_roots; }
    constexpr std::size_t amplitudes() const { return d_amplitudes; }
    constexpr bool with_b() const { return d_with_b; }
    constexpr std::size_t size() const { return 2 * (d_roots + d_amplitudes); }

    constexpr std::size_t index(part which, std::size_t place) const
    {
        const std::size_t group = static_cast<std::size_t>(which) / 2;
        const std::size_t second = static_cast<std::size_t>(which) % 2;
        return start(group) +
               (d_paired[group] ? 2 * place + second : second * places(group) + place);
    }
    constexpr part part_at(std::size_t i) const
    {
        const std::size_t group = group_at(i);
        return static_cast<part>(
            2 * group + (d_paired[group] ? i % 2 : (i - start(group)) / places(group)));
    }
    constexpr std::size_t place_at(std::size_t i) const
    {
        const std::size_t group = group_at(i);
        return d_paired[group] ? (i - start(group)) / 2
                               : (i - start(group)) % places(group);
    }
    //! Returns the index of coordinate i in another order.
    constexpr std::size_t in(const coordinates& other, std::size_t i) const
    {
        return other.index(part_at(i), place_at(i));
    }

private:
    // The eigenvalues are group 0, and b is group 1.
    constexpr std::size_t group_at(std::size_t i) const { return i < start(1) ? 0 : 1; }
    constexpr std::size_t start(std::size_t group) const { return 2 * d_roots * group; }
    constexpr std::size_t places(std::size_t group) const
    {
        return group == 0 ? d_roots : d_amplitudes;
    }

    std::size_t d_roots;
    std::size_t d_amplitudes;
    bool d_with_b;
    std::array<bool, 2> d_paired{};
};

} // namespace gr::nfdm
