// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/modem.h>

namespace gr::nfdm {

/*!
 * A source block that sends each PDU on its message port "in" as one burst of a modem.
 *
 * A burst has the tags "tx_sob", "packet_len" and "tx_eob", and the PDU's "tx_time",
 * "tx_freq" and "tx_command" if it has them. In continuous mode there are no such tags,
 * and idle frames fill the pauses. The outputs are floats for a real signal.
 *
 * Unless the modem has a link or a peak above 1, the samples stay within +-1. The tag
 * "signal_scale" says by how much they were scaled. The port "status" gives "sent",
 * "dropped" and "backlog" as a dictionary when they change.
 */
class NFDM_API packet_transmitter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_transmitter>;

    //! \param pad_to zeros extend each burst to a multiple of this many samples. With 1,
    //! the sink decides. \param sink one of "any", "uhd", "soapy", "hackrf", "pluto" and
    //! "udp". Those that send only whole buffers get whole ones of their default size.
    //! UHD gets no "packet_len".
    static sptr
    make(const modem& shared, std::size_t pad_to = 1, const std::string& sink = "any");

    //! Changes the modem from the next burst on. It must need the same ports.
    virtual void set_modem(const modem& shared) = 0;
    virtual void set_frequency_offset(double frequency_offset) = 0;

    //! The number of packets sent so far.
    virtual std::uint64_t packets() const = 0;
    //! The number of messages that were malformed, too long, or found 256 MiB waiting. A
    //! packet number is skipped for each, so that the receiver counts it as lost.
    virtual std::uint64_t dropped() const = 0;
    //! The number of packets that wait for their turn.
    virtual std::uint64_t backlog() const = 0;
};

} // namespace gr::nfdm
