// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/bursts.h>

namespace gr::nfdm {

/*!
 * A block that divides a stream of pulses into bursts as frame() does.
 *
 * The first sample of a burst has the tags "tx_sob" and "packet_len", and the last has
 * "tx_eob". Input tags stay with their samples, except that "tx_time", "tx_freq" and
 * "tx_command" on a burst's first payload sample move to the start of the preamble. Where
 * an input tag "packet_len" or "tx_eob" ends a packet, the burst is padded to its full
 * length.
 */
class NFDM_API burst_framer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_framer>;

    //! The arguments are those of frame().
    static sptr make(const modulation& sent,
                     std::int64_t pulses_per_burst,
                     std::optional<double> peak = std::nullopt,
                     double frequency_offset = 0,
                     const std::optional<nfdm::link>& link = std::nullopt,
                     const std::string& convention = "physics");

    //! Changes the frequency offset from the next burst on. So does the message port
    //! "frequency_offset".
    virtual void set_frequency_offset(double frequency_offset) = 0;
    //! Changes the link from the next burst on.
    virtual void set_link(const std::optional<nfdm::link>& link) = 0;
};

} // namespace gr::nfdm
