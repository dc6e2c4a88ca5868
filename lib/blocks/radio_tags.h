// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/block_support.h"

#include <deque>

//! \file
//! The times and frequencies with which radios tag their streams.

namespace gr::nfdm {

//! A time as UHD takes it, in whole seconds and a fraction.
struct radio_time {
    std::uint64_t seconds = 0;
    double fraction = 0;

    //! Reads a tuple or a pair of the two, or a number of seconds.
    static std::optional<radio_time> of(const pmt::pmt_t& value);
    //! Returns nothing if that would lie before zero or absurdly far on.
    std::optional<radio_time> after(double delay) const;
    pmt::pmt_t tuple() const;
};

//! Tells the time and the frequency at any recent sample of a received stream.
class radio_tags
{
public:
    //! Takes tags in order. Their offsets plus `shift` count the samples of the whole
    //! stream.
    void take(const std::vector<tag_t>& tags, std::uint64_t shift);
    //! The newest "rx_rate".
    std::optional<double> sample_rate() const { return d_rate; }
    //! Adds "rx_time" and "rx_freq" at a position, as far as they are known. Positions
    //! must rise. \param rate that of the samples, if no tag has given it
    void describe(double position, std::optional<double> rate, pmt::pmt_t& metadata);

private:
    std::optional<double> d_rate;
    std::deque<tag_t> d_waiting;
    std::optional<tag_t> d_time, d_frequency;
};

} // namespace gr::nfdm
