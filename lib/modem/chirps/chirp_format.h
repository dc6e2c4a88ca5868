// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/burst_format.h"
#include "support/numbers.h"

#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/modulation.h>

namespace gr::nfdm {

//! Each chirp sweeps this bandwidth, in cycles per sample.
constexpr double chirp_sweep = 0.2;

//! The phase of a rising chirp at its sample n, which may lie outside it.
inline double chirp_phase(double n, std::size_t length)
{
    const double t = n - static_cast<double>(length - 1) / 2;
    return pi * chirp_sweep * t * t / static_cast<double>(length);
}

/*!
 * Returns the layout of a stored burst, which README.md specifies.
 *
 * The preamble is a rising chirp followed by a falling one. A frequency error shifts
 * their correlation peaks in opposite directions, so they give both the delay and the
 * frequency. Their order reveals a mirrored spectrum.
 */
burst_format chirp_format(const modulation& symbols,
                          std::int64_t pulses_per_burst,
                          double offset,
                          const std::optional<link>& fiber);

} // namespace gr::nfdm
