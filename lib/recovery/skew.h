// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

//! \file
//! The first-order model of a delay between I and Q.

namespace gr::nfdm {

//! Replaces each sample x by combine(x, dx / dn). The derivative is a central difference,
//! and a one-sided one at both ends.
template <class Combine>
void with_derivative(cfloat* x, std::size_t count, Combine combine)
{
    cfloat before = count > 1 ? 2.F * x[0] - x[1] : 0;
    for (std::size_t n = 0; count > 1 && n < count; ++n) {
        const cfloat here = x[n];
        const cfloat after = n + 1 < count ? x[n + 1] : 2.F * here - before;
        x[n] = combine(here, (after - before) * 0.5F);
        before = here;
    }
}

//! Undoes channel_state::receiver_skew or transmitter_skew in place.
inline void remove_skew(cfloat* x, std::size_t count, cdouble skew)
{
    if (skew != 0.0) {
        with_derivative(x, count, [factor = cfloat(skew)](cfloat here, cfloat slope) {
            return here - product(factor, std::conj(slope));
        });
    }
}

} // namespace gr::nfdm
