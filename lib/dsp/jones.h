// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <array>

/*!
 * \file
 * Jones vectors and matrices describe the two polarisations and the linear maps between
 * them.
 */

namespace gr::nfdm {

constexpr std::size_t max_polarisations = 2;

//! A complex value for each polarisation. With one polarisation, the second is zero.
using jones = std::array<cdouble, max_polarisations>;

//! Returns the inner product Sum a* b.
inline cdouble inner(const jones& a, const jones& b)
{
    return std::conj(a[0]) * b[0] + std::conj(a[1]) * b[1];
}

inline bool is_zero(const jones& v) { return v[0] == 0.0 && v[1] == 0.0; }

//! Returns the orthogonal state of polarisation, with the same norm.
inline jones orthogonal(const jones& v) { return { -std::conj(v[1]), std::conj(v[0]) }; }

//! A linear map of the polarisations; by default the identity.
struct jones_matrix {
    //! Components along the Pauli matrices, in the order of Stokes's S1, S2 and S3.
    using angles = std::array<double, 3>;

    //! Returns exp(j theta . sigma), which rotates the Poincare sphere by 2 |theta|.
    static jones_matrix rotation(const angles& theta)
    {
        const double size = std::hypot(theta[0], theta[1], theta[2]);
        const double s = size > 0 ? std::sin(size) / size : 1;
        return special_unitary({ std::cos(size), s * theta[0] },
                               { s * theta[2], s * theta[1] });
    }
    static jones_matrix special_unitary(cdouble a, cdouble b)
    {
        return { { jones{ a, b }, orthogonal({ a, b }) } };
    }
    //! Returns the angles theta of the rotation nearest to this matrix, whose determinant
    //! must be 1. This inverts rotation().
    angles rotation_angles() const
    {
        const cdouble a = rows[0][0] + std::conj(rows[1][1]);
        const cdouble b = rows[0][1] - std::conj(rows[1][0]);
        const double sine = std::hypot(a.imag(), b.imag(), b.real());
        const double s = sine > 0 ? std::atan2(sine, a.real()) / sine : 0;
        return { s * a.imag(), s * b.imag(), s * b.real() };
    }

    jones column(std::size_t c) const { return { rows[0][c], rows[1][c] }; }
    cdouble determinant() const
    {
        return rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0];
    }
    cdouble trace() const { return rows[0][0] + rows[1][1]; }
    //! Returns the trace of this matrix's product with each Pauli matrix.
    std::array<cdouble, 3> stokes() const
    {
        return { rows[0][0] - rows[1][1],
                 rows[0][1] + rows[1][0],
                 j * (rows[0][1] - rows[1][0]) };
    }
    //! Returns this matrix scaled to a determinant of 1.
    jones_matrix special() const { return *this * (1.0 / std::sqrt(determinant())); }
    //! Returns the squared Frobenius norm.
    double power() const
    {
        return (inner(rows[0], rows[0]) + inner(rows[1], rows[1])).real();
    }
    jones_matrix adjoint() const
    {
        return { { jones{ std::conj(rows[0][0]), std::conj(rows[1][0]) },
                   jones{ std::conj(rows[0][1]), std::conj(rows[1][1]) } } };
    }
    jones_matrix inverse() const
    {
        return jones_matrix{
            { jones{ rows[1][1], -rows[0][1] }, jones{ -rows[1][0], rows[0][0] } }
        } * (1.0 / determinant());
    }

    jones operator*(const jones& v) const
    {
        return { rows[0][0] * v[0] + rows[0][1] * v[1],
                 rows[1][0] * v[0] + rows[1][1] * v[1] };
    }
    jones_matrix operator*(const jones_matrix& other) const
    {
        const jones left = *this * other.column(0);
        const jones right = *this * other.column(1);
        return { { jones{ left[0], right[0] }, jones{ left[1], right[1] } } };
    }
    jones_matrix operator+(const jones_matrix& other) const
    {
        return { { jones{ rows[0][0] + other.rows[0][0], rows[0][1] + other.rows[0][1] },
                   jones{ rows[1][0] + other.rows[1][0],
                          rows[1][1] + other.rows[1][1] } } };
    }
    jones_matrix operator*(cdouble factor) const
    {
        return { { jones{ rows[0][0] * factor, rows[0][1] * factor },
                   jones{ rows[1][0] * factor, rows[1][1] * factor } } };
    }

    //! The kernels take a matrix as its plain coefficients.
    operator const std::array<jones, 2>&() const { return rows; }

    std::array<jones, 2> rows{ jones{ 1.0, 0.0 }, jones{ 0.0, 1.0 } };
};

} // namespace gr::nfdm
