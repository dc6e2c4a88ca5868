// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>

#include <volk/volk_alloc.hh>

namespace gr::nfdm {

/*!
 * What both ends agree on. Recordings depend on it, so it must never change.
 *
 * The preamble is a rising chirp and then a falling one. A chirp still correlates under a
 * frequency error, which only shifts its peak; the two shift in opposite ways, and so
 * give both the delay and the frequency. Their order tells a mirrored spectrum.
 */
struct burst_format {
    //! Each chirp sweeps this band, in cycles a sample.
    static constexpr double sweep = 0.2;

    burst_format(const alphabet& symbols, std::int64_t pulses_per_burst, double offset);

    std::size_t payload() const { return pulses * pulse; }
    std::size_t samples() const { return preamble.size() + payload(); }

    std::size_t pulse;  //!< samples in a pulse
    std::size_t pulses; //!< pulses in a burst
    std::size_t chirp;  //!< samples in a chirp, a power of two
    double frequency_offset;
    volk::vector<cfloat> preamble; //!< normalised, without the frequency offset
};

} // namespace gr::nfdm
