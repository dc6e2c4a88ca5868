// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/jones.h"

#include <cmath>
#include <cstdint>

namespace gr::nfdm {

//! The timing, gain and carrier of a burst in the input. Sample n of the burst arrives at
//! the position origin + p, where p = delay + (1 + clock) n, and is multiplied by gain
//! exp(j carrier(p)).
struct alignment {
    std::int64_t origin = 0;
    double delay = 0;
    double clock = 0;
    double gain = 1;
    double phase = 0;
    double rate = 0; //!< the carrier frequency, in radians per sample
    //! If this is set, the input is conjugated before the other fields apply.
    bool mirrored = false;
    //! The polarisation rotation that remains after channel_state::axes.
    jones_matrix::angles rotation{};

    //! The input sample nearest to the burst's sample n.
    std::int64_t index(double n) const { return origin + std::llround(position(n)); }
    //! The position of the burst's sample n in the input, relative to the origin.
    double position(double n) const { return delay + (1 + clock) * n; }
    double carrier(double p) const { return phase + rate * p; }
};

} // namespace gr::nfdm
