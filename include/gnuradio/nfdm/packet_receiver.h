// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/modem.h>

namespace gr::nfdm {

/*!
 * A sink block that runs a modem_receiver on a radio's samples.
 *
 * Each good packet leaves the message port "out" as a PDU, whose metadata hold "number",
 * "evm_percent" and the estimates of its burst, and "rx_time" and "rx_freq" if the radio
 * tags them. The port "status" gives the fields of receiver_status as a dictionary, after
 * each packet, four times a second, and when the stream ends.
 *
 * Two optional outputs feed displays with the eigenvalues and b of each frame's first
 * pulses, whether its packet is good or not. Carriers have one, with their points. What
 * does not fit their buffers is dropped.
 */
class NFDM_API packet_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_receiver>;

    //! The arguments are those of receiver_settings. If they give no rate and the modem
    //! has a sample_rate, the tag "rx_rate" gives it.
    static sptr make(const modem& shared,
                     double rate_ratio = 1,
                     double max_frequency_error = receiver_settings().max_frequency_error,
                     int threads = 1,
                     const std::optional<nfdm::model>& model = std::nullopt,
                     std::optional<double> sample_rate = std::nullopt);

    //! Changes the modem, which must need the same ports. The bursts that are on their
    //! way through the flowgraph are still received with the old one.
    virtual void set_modem(const modem& shared) = 0;
    virtual void set_frequency_offset(double frequency_offset) = 0;

    virtual receiver_status status() const = 0;
};

} // namespace gr::nfdm
