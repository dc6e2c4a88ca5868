// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/scatterer.h"

#include <optional>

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

struct census {
    cvector found;
    std::optional<std::size_t> counted; //!< by the argument principle, if that succeeded
};

/*!
 * Counts the roots of a(lambda) in a box, and finds them.
 *
 * The phase of a, followed around the box, gives their count, mean and spread. Newton's
 * method starts from those, and a box where it leaves roots missing is halved.
 */
census take_census(const scatterer& pulse, box region);

} // namespace gr::nfdm
