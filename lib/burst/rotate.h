// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <gnuradio/blocks/rotator.h>

#include <algorithm>

namespace gr::nfdm {

/*!
 * out[n] = in[n] exp(j (phase + rate n)). The rotator works in single precision, so it is
 * set anew before its phase can drift.
 */
inline void
rotate(const cfloat* in, cfloat* out, std::size_t count, double phase, double rate)
{
    constexpr std::size_t run = 512;
    gr::blocks::rotator rotator;
    rotator.set_phase_incr(cfloat(std::polar(1.0, rate)));
    for (std::size_t done = 0; done < count; done += run) {
        rotator.set_phase(
            cfloat(std::polar(1.0, phase + rate * static_cast<double>(done))));
        rotator.rotateN(
            out + done, in + done, static_cast<int>(std::min(run, count - done)));
    }
}

} // namespace gr::nfdm
