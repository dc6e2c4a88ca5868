// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/modulation.h>

#include <optional>

namespace gr::nfdm {

/*!
 * What both ends agree on. Recordings depend on it, so it must never change.
 *
 * The preamble is a rising chirp and then a falling one. A chirp still correlates under a
 * frequency error, which only shifts its peak; the two shift in opposite ways, and so
 * give both the delay and the frequency. Their order tells a mirrored spectrum.
 *
 * For a link the chirps are sent with its dispersion undone, between two guards, and so
 * arrive in their usual shape.
 *
 * A second polarisation has short chirps meanwhile, which rise and fall in turn. They
 * sound the same band at the same time as those of the first, and are nearly orthogonal
 * to them.
 */
struct burst_format {
    //! Each chirp sweeps this band, in cycles a sample.
    static constexpr double sweep = 0.2;

    //! Dispersion shortens one chirp, which raises its power. On a link each is this many
    //! times as long as dispersion moves its ends apart, so that is by a third at most.
    static constexpr double chirp_over_spread = 4;

    //! The chirps' Kerr phase on a link, in radians. The modulation instability then
    //! raises the noise beside them by 10% at most.
    static constexpr double kerr_phase = 0.4;

    static constexpr std::size_t short_chirps = 16;

    burst_format(const modulation& symbols,
                 std::int64_t pulses_per_burst,
                 double offset,
                 const std::optional<link>& fiber = std::nullopt);

    std::size_t payload() const { return pulses * pulse; }
    //! The samples of the preamble.
    std::size_t lead() const { return 2 * (guard + chirp); }
    std::size_t samples() const { return lead() + payload(); }

    //! The phase of the rising chirp at its sample n, which may lie outside it.
    double chirp_phase(double n) const;

    //! The frequency of both chirps at a sample that counts from the first one's start.
    double chirp_frequency(double n) const;

    std::size_t polarisations;
    std::size_t pulse;     //!< samples in a pulse
    std::size_t pulses;    //!< pulses in a burst
    std::size_t guard = 0; //!< samples before the chirps, and after them
    std::size_t chirp;     //!< samples in a chirp, a power of two
    double frequency_offset;
    //! As it is sent: normalised and interleaved, without the frequency offset.
    std::vector<cfloat> preamble;
    std::vector<cfloat> chirps; //!< planar, as they would arrive without the Kerr effect
};

} // namespace gr::nfdm
