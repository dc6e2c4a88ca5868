// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/scatterer.h"

#include <optional>

/*!
 * \file
 * This search finds all eigenvalues in a region without initial guesses, and counts them
 * independently to check that none is missed.
 */

namespace gr::nfdm {

//! A rectangle of the lambda plane.
struct box {
    double left;
    double right;
    double bottom;
    double top;

    bool holds(cdouble z) const
    {
        return z.real() > left && z.real() <= right && z.imag() > bottom &&
               z.imag() <= top;
    }
};

struct root_inventory {
    cvector found;
    //! The number of roots by the argument principle, if the contour integral succeeded.
    std::optional<std::size_t> counted;
};

/*!
 * Counts the roots of a(lambda) in a box, and finds them.
 *
 * Contour integrals of a' / a around the box give the roots' count, mean and variance.
 * Newton's method starts from guesses with those moments. If it leaves roots missing, the
 * box is split in two. Many roots are first sought from the values along the bottom edge.
 *
 * \param energy that of the pulse, which bounds the roots' mean height
 * \throws std::invalid_argument if there are more than most_eigenvalues
 */
root_inventory find_all_roots(const scatterer& pulse, box region, double energy);

} // namespace gr::nfdm
