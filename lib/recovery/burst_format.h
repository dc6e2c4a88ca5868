// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <cstdint>

namespace gr::nfdm {

//! What the receiver knows of a payload's pulses.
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

//! The layout of a burst, as the estimators see it: a known preamble, and then pulses.
struct burst_format {
    //! The receiver measures the preamble in this many segments.
    static constexpr std::size_t segments = 16;

    std::size_t payload() const { return pulses * pulse; }
    //! The number of samples before the pulses.
    std::size_t lead() const { return 2 * (guard + half); }
    std::size_t samples() const { return lead() + payload(); }

    std::size_t polarisations;
    std::size_t pulse;  //!< samples in a pulse
    std::size_t pulses; //!< pulses in a burst
    double frequency_offset;
    std::size_t half; //!< samples in half the preamble, which is a multiple of 8
    //! The preamble as it is sent, normalised and interleaved, but without the frequency
    //! offset.
    std::vector<cfloat> preamble;
    //! The preamble as it arrives without noise, one polarisation after the other.
    std::vector<cfloat> arriving;
    std::size_t guard = 0; //!< samples of silence on each side of the preamble
    //! The band through which the preamble's frequency rises and falls again, in cycles
    //! per sample. It is 0 for a preamble of pulses.
    double sweep = 0;
    bool equalised = true; //!< whether the receiver may estimate a frequency response
    pulse_plan plan{};
};

} // namespace gr::nfdm
