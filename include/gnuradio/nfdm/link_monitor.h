// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/api.h>

#include <map>

namespace gr::nfdm {

//! A block that turns the reports of a packet_receiver, on its message port "status",
//! into the figures of a link. It keeps the newest for a display, and can log them.
class NFDM_API link_monitor : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<link_monitor>;

    //! \param sample_rate the receiver's, in hertz
    //! \param log a CSV file to which a row is appended for each report, or none if it is
    //! empty
    static sptr make(double sample_rate, const std::string& log = "");

    //! Returns "time_s", "locked", "snr_db", "evm_percent", "frequency_error_hz", "good",
    //! "lost" and "goodput_bps". The receiver's reports add "ebn0_db", "bit_rate_bps",
    //! "occupied_band_hz" and "papr_db". Time is that of the samples, and the goodput is
    //! the mean over the last ten seconds. The SNR, the EVM and the frequency error are
    //! NaN before the first frame. If a packet_transmitter reports to the same port,
    //! there are also its "backlog" and "dropped".
    virtual std::map<std::string, double> figures() const = 0;
};

} // namespace gr::nfdm
