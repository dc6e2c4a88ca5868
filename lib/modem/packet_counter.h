// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/modem.h>

#include <utility>

namespace gr::nfdm {

//! Counts good and lost packets. A packet whose header was missed shows as a gap in the
//! numbers.
class packet_counter
{
public:
    //! A lower number means that the transmitter has started again, unless the count can
    //! have wrapped within this many packets.
    static constexpr std::uint16_t longest_wrap = 1024;

    void count_good(const packet& received, receiver_status& status)
    {
        const std::uint16_t due = d_next_number.value_or(received.number);
        const std::uint16_t gap = received.number - due;
        const bool restarted = received.number < due && gap > longest_wrap;
        status.lost += !restarted && gap > d_failed ? gap - d_failed : 0;
        status.lost -= std::exchange(d_repeats, false) && !restarted && d_failed > gap
                           ? d_failed - gap
                           : 0;
        d_next_number = received.number + 1;
        d_failed = 0;
        ++status.good;
        status.bytes += received.data.size();
    }

    void count_failed(receiver_status& status)
    {
        ++status.lost;
        ++status.failed;
        ++d_failed;
    }

    //! Declares that bursts which have failed may come again, so that only the next good
    //! packet's number tells how many were lost.
    void expect_repeats() { d_repeats = true; }

    //! The packets that have failed since the last good one.
    std::size_t failed() const { return d_failed; }

private:
    std::optional<std::uint16_t> d_next_number;
    std::size_t d_failed = 0;
    bool d_repeats = false;
};

} // namespace gr::nfdm
