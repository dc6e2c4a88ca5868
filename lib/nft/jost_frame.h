// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/jones.h"
#include "support/numbers.h"

namespace gr::nfdm {

//! A solution's components: v_1, and v_2 for each polarisation. The third is zero with
//! one.
using spinor = std::array<cdouble, 1 + max_polarisations>;

//! Without conjugation. With (0, 0, 1) it gives the cofactors of one polarisation.
inline spinor cross(const spinor& a, const spinor& b)
{
    return { a[1] * b[2] - a[2] * b[1],
             a[2] * b[0] - a[0] * b[2],
             a[0] * b[1] - a[1] * b[0] };
}

/*!
 * The Jost solutions at one eigenvalue and time, scaled to stay near 1.
 *
 * Let D have the columns phi exp(j lambda t) and psi exp(-j lambda t), for the left
 * solution and the right ones, and let b be a size times the direction n. Then D (first,
 * -second n) = 0, where the two weights are 1 and the size times exp(2j lambda t),
 * divided by the larger.
 */
struct jost_frame {
    cdouble first;
    cdouble second;
    spinor bound; //!< D (1, 0) / second, or D (0, n) / first
    spinor slope; //!< D' (first, -second n) - 2j t first second bound, by lambda
    spinor across{ 0.0, 0.0, 1.0 }; //!< D (0, orthogonal(n))

    //! \param log_ratio of second to first
    void weigh(cdouble log_ratio)
    {
        const cdouble smaller = std::exp(log_ratio.real() < 0 ? log_ratio : -log_ratio);
        first = log_ratio.real() < 0 ? 1.0 : smaller;
        second = log_ratio.real() < 0 ? smaller : 1.0;
    }
    //! Whether the time is past the soliton's middle.
    bool late() const { return second != 1.0; }
    //! Completes `slope` with its second term.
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
