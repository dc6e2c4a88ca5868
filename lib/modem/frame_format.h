// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/payload_code.h"
#include "modulation/shaper.h"
#include "recovery/burst_format.h"

#include <functional>
#include <mutex>

namespace gr::nfdm {

/*!
 * The layout of a modem's frame. Recordings depend on it, so it must never change.
 *
 * A frame consists only of the modulation's own pulses. So all of it has the payload's
 * band and power, and crosses a fibre as the payload does. Known pulses form the
 * preamble. The header's pulses follow, and then the packet's or the user's own, with a
 * pilot after every 31 and after the last.
 *
 * Each pulse is multiplied by a pseudo-random power of j. That removes spectral lines,
 * and gives the preamble a sharp correlation even if all the pulses look alike.
 */
class frame_format
{
public:
    static constexpr std::size_t pilot_period = 32;

    //! Returns the waveform of a pulse's bits, with interleaved polarisations.
    using pulse_source = std::function<const cfloat*(const std::uint8_t* bits)>;

    //! \param link_z the normalised length of the link, for schemes that precompensate it
    //! \param raw whether the frames carry raw pulses
    frame_format(const modulation& sent,
                 const std::string& code_name,
                 double link_z,
                 bool raw = false);

    //! Returns the preamble as it is sent.
    std::vector<cfloat> preamble() const;
    //! Returns the preamble made of other waveforms.
    std::vector<cfloat> preamble(const pulse_source& waveform) const;
    std::size_t preamble_samples() const
    {
        return d_padding + d_known_pulses * d_pulse + d_pulse / 2;
    }

    std::size_t header_pulses() const { return d_header_pulses; }
    //! Returns the number of pulses after the preamble.
    std::size_t pulses(const frame_header& header) const;
    //! Returns how many of them carry the packet, or are raw.
    std::size_t data_pulses(const frame_header& header) const;
    std::size_t samples(const frame_header& header) const
    {
        return preamble_samples() + pulses(header) * d_pulse;
    }
    //! Returns how many of the first samples after a frame's header belong to data
    //! pulses.
    static std::size_t without_pilots(std::size_t samples, std::size_t pulse)
    {
        const std::size_t group = (pilot_period - 1) * pulse;
        return samples / (group + pulse) * group +
               std::min(samples % (group + pulse), group);
    }
    //! Returns the count of raw pulses, or throws if it exceeds the limit of a frame.
    static std::uint32_t require_raw(const modulation& sent,
                                     std::int64_t pulses_per_burst);
    std::size_t max_bytes() const { return d_max_bytes; }

    //! Returns a plan in which the header and the pilots are known, for at most so many
    //! pulses.
    pulse_plan plan(const frame_header& header, std::size_t most = SIZE_MAX) const;
    //! Returns a plan for the header's pulses alone, none of which is known.
    pulse_plan header_plan() const;
    //! Enters a packet's code bits in a plan, so that its first pulses are known.
    void enter(const std::vector<std::uint8_t>& code_bits,
               pulse_plan& plan,
               std::size_t pulses = SIZE_MAX) const;
    //! Returns a whole frame in normalised units.
    std::vector<cfloat> frame(const frame_header& header, const std::uint8_t* data) const;

    //! These take the LLRs of all pulses after the preamble, and return those of the code
    //! bits.
    std::vector<float> header_llrs(const std::vector<float>& llrs) const;
    std::vector<float> packet_llrs(const std::vector<float>& llrs,
                                   std::size_t bytes) const;

    const payload_code code;

private:
    template <class Visit>
    void for_each_header_bit(Visit visit) const;
    template <class Visit>
    void for_each_packet_bit(std::size_t code_bits, std::size_t end, Visit visit) const;
    double
    choose_known_pulses(const modulation& sent, double least_energy, double most_energy);
    void append(const cfloat* pulse, cfloat rotation, std::vector<cfloat>& out) const;

    std::size_t d_pulse; //!< samples in a pulse
    std::size_t d_polarisations;
    std::size_t d_bits;         //!< bits in a pulse
    std::size_t d_known_pulses; //!< pulses in the preamble
    std::size_t
        d_padding; //!< zeros before the preamble, which make it a multiple of 16 samples
    std::size_t d_header_pulses;
    std::size_t d_max_bytes = 0;
    std::vector<std::uint8_t> d_known_bits;
    matrix<cfloat> d_known_shapes;
    mutable std::mutex d_shaper_mutex;
    std::unique_ptr<shaper> d_shaper;
};

} // namespace gr::nfdm
