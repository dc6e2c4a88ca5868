// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/modulation.h>

#include <optional>

namespace gr::nfdm {

//! What the receiver knows of a payload's pulses. All is empty for a burst with chirps.
struct pulse_plan {
    //! The factor, a power of j, by which the transmitter multiplies each pulse.
    std::vector<cfloat> rotations;
    //! Marks the pulses whose bits are known, such as pilots.
    std::vector<std::uint8_t> known;
    //! The bits of all pulses, which are valid where they are known.
    std::vector<std::uint8_t> bits;
    //! Whether the tracker may also use its own decisions.
    bool decisions = true;

    cfloat rotation(std::size_t pulse) const
    {
        return pulse < rotations.size() ? rotations[pulse] : 1;
    }
    bool is_known(std::size_t pulse) const
    {
        return pulse < known.size() && known[pulse] != 0;
    }
};

/*!
 * The layout of a burst, which transmitter and receiver share. Recordings depend on it,
 * so it must never change. The modem's bursts have a preamble of pulses (see
 * modem/frame_format.h), which then stands in for the chirps. The rest of this describes
 * those of the framer.
 *
 * The preamble is a rising chirp followed by a falling one. A chirp still correlates
 * under a frequency error, which only shifts its peak. The two peaks shift in opposite
 * directions, and so give both the delay and the frequency. The order of the chirps
 * reveals a mirrored spectrum.
 *
 * For a link, the chirps are precompensated for its dispersion and sent between two guard
 * intervals, so that they arrive in their usual shape.
 *
 * A second polarisation meanwhile carries short chirps, which alternately rise and fall.
 * They probe the same band at the same time as the chirps of the first polarisation, and
 * are nearly orthogonal to them.
 */
struct burst_format {
    //! Each chirp sweeps this bandwidth, in cycles per sample.
    static constexpr double sweep = 0.2;

    //! Dispersion compresses one of the chirps, which raises its power. On a link, a
    //! chirp is at least this many times as long as the delay spread across its band, so
    //! the power rises by a third at most.
    static constexpr double chirp_over_spread = 4;

    //! The largest Kerr phase of the chirps on a link, in radians. Modulation instability
    //! then raises the noise beside them by 10% at most.
    static constexpr double kerr_phase = 0.4;

    //! The receiver measures the preamble in this many segments.
    static constexpr std::size_t segments = 16;

    static constexpr double most_offset = 0.3;
    //! The number of short chirps in the second polarisation.
    static constexpr std::size_t short_chirps = 16;

    burst_format(const modulation& symbols,
                 std::int64_t pulses_per_burst,
                 double offset,
                 const std::optional<link>& fiber = std::nullopt);

    /*!
     * Describes a burst whose preamble is given. Its `pulses` may later be lowered.
     * \param sent, arriving the interleaved preamble at both ends, of a multiple of 16
     * samples
     */
    burst_format(const modulation& symbols,
                 std::size_t most_pulses,
                 double offset,
                 std::vector<cfloat> sent,
                 const std::vector<cfloat>& arriving);

    std::size_t payload() const { return pulses * pulse; }
    //! The number of samples in the preamble.
    std::size_t lead() const { return 2 * (guard + chirp); }
    std::size_t samples() const { return lead() + payload(); }

    //! The phase of the rising chirp at its sample n, which may lie outside it.
    double chirp_phase(double n) const;

    //! The instantaneous frequency of the pair of chirps at sample n, counted from the
    //! start of the first.
    double chirp_frequency(double n) const;

    std::size_t polarisations;
    std::size_t pulse;     //!< samples in a pulse
    std::size_t pulses;    //!< pulses in a burst
    std::size_t guard = 0; //!< samples in the guard interval on each side of the chirps
    std::size_t chirp;     //!< samples in a chirp, or half the preamble
    double frequency_offset;
    //! The preamble as it is sent, normalised and interleaved, but without the frequency
    //! offset.
    std::vector<cfloat> preamble;
    //! The chirps as they would arrive without the Kerr effect, one polarisation after
    //! the other.
    std::vector<cfloat> chirps;
    bool chirped = true;   //!< whether the preamble consists of chirps
    bool equalised = true; //!< whether the receiver may estimate a frequency response
    pulse_plan plan;
};

} // namespace gr::nfdm
