// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/filter.h"
#include "support/numbers.h"

#include <algorithm>

//! \file
//! Frequency shifting whose phase stays accurate over long runs of samples.

namespace gr::nfdm {

constexpr std::size_t rotation_run = 288;

//! Computes out[n] = in[n] size exp(j (phase + rate n)). The kernel works in single
//! precision, so its phase is reset every `rotation_run` samples, before it can drift.
inline void rotate(const cfloat* in,
                   cfloat* out,
                   std::size_t count,
                   double phase,
                   double rate,
                   double size = 1,
                   kernels::offset undone = {})
{
    if (rate == 0 && !undone.mirrored && undone.dc == cfloat()) {
        kernels::multiply(in, out, count, cfloat(std::polar(size, phase)));
        return;
    }
    constexpr double cycles_a_radian = 1 / (2 * pi);
    for (std::size_t done = 0; done < count; done += rotation_run) {
        const double cycles =
            (phase + rate * static_cast<double>(done)) * cycles_a_radian;
        kernels::shift_frequency(in + done,
                                 out + done,
                                 std::min(rotation_run, count - done),
                                 static_cast<float>(size),
                                 static_cast<float>(cycles - std::rint(cycles)),
                                 static_cast<float>(rate * cycles_a_radian),
                                 undone);
    }
}

} // namespace gr::nfdm
