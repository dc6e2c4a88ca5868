// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/jones.h"

#include <cmath>
#include <cstdint>

namespace gr::nfdm {

/*!
 * Where a burst lies in the input, and on what carrier. Its sample n arrived at the
 * position origin + p with p = delay + (1 + clock) n, times gain exp(j carrier(p)).
 */
struct alignment {
    std::int64_t origin = 0;
    double delay = 0;
    double clock = 0;
    double gain = 1;
    double phase = 0;
    double rate = 0;
    bool mirrored = false;       //!< the input is conjugated before all this applies
    jones_matrix::angles turn{}; //!< of two polarisations, beyond front_end::axes()

    //! The input sample nearest to the burst's sample n.
    std::int64_t index(double n) const { return origin + std::llround(position(n)); }
    //! Relative to the origin.
    double position(double n) const { return delay + (1 + clock) * n; }
    double carrier(double p) const { return phase + rate * p; }
};

} // namespace gr::nfdm
