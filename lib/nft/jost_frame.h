// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/jones.h"
#include "support/numbers.h"

/*!
 * \file
 * These types hold solutions of the scattering problem in the form that the Darboux
 * transform and the sensitivity analysis share.
 */

namespace gr::nfdm {

//! A solution's components: v_1, and then v_2 for each polarisation. With one
//! polarisation, the third component is zero.
using spinor = std::array<cdouble, 1 + max_polarisations>;

//! Returns the cross product, without conjugation. With (0, 0, 1) as one operand, it
//! gives the cofactors for one polarisation.
inline spinor cross(const spinor& a, const spinor& b)
{
    return { a[1] * b[2] - a[2] * b[1],
             a[2] * b[0] - a[0] * b[2],
             a[0] * b[1] - a[1] * b[0] };
}

/*!
 * The Jost solutions at one eigenvalue and time, scaled so that their magnitude stays
 * near 1.
 *
 * Let the columns of D be the left solution phi exp(j lambda t) and the right solutions
 * psi exp(-j lambda t). Write b as a complex scalar times a unit Jones vector n. Then D
 * (first, -second n) = 0. The weights `first` and `second` are 1 and that scalar times
 * exp(2j lambda t), both divided by the larger of the two.
 */
struct jost_frame {
    cdouble first;
    cdouble second;
    //! The bound state, D (1, 0) / second, which equals D (0, n) / first.
    spinor bound;
    //! D' (first, -second n) - 2j t first second bound, where D' is dD / d lambda.
    spinor slope;
    //! The right solution of the orthogonal polarisation, D (0, orthogonal(n)).
    spinor across{ 0.0, 0.0, 1.0 };

    //! Sets both weights from ln(second / first).
    void weigh(cdouble log_ratio)
    {
        const cdouble smaller = std::exp(log_ratio.real() < 0 ? log_ratio : -log_ratio);
        first = log_ratio.real() < 0 ? 1.0 : smaller;
        second = log_ratio.real() < 0 ? smaller : 1.0;
    }
    //! Returns whether the time is past the soliton's centre.
    bool late() const { return second != 1.0; }
    //! Adds the term -2j t first second bound to `slope`.
    template <std::size_t Size>
    void add_travel(double t)
    {
        const cdouble factor = product(cdouble(0, -2 * t), product(first, second));
        for (std::size_t c = 0; c < Size; ++c) {
            slope[c] += product(factor, bound[c]);
        }
    }
};

} // namespace gr::nfdm
