// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/bursts.h>
#include <gnuradio/tags.h>

#include <deque>

namespace gr::nfdm {

//! A burst's estimates as a dictionary.
pmt::pmt_t estimates_of(const burst& found);

//! Carries tags from a radio's stream to the payloads that are cut out of it.
class burst_tags
{
public:
    //! Takes tags by rising offset. Of those that wait for a burst, the newest 65536 are
    //! kept.
    void take(const std::vector<tag_t>& tags);
    /*!
     * The tags of a burst, by rising offset from its payload's start. Tags from before
     * the payload land on its first sample, and "rx_time" is advanced to that sample.
     */
    std::deque<tag_t> of(const burst& found,
                         const pmt::pmt_t& estimates,
                         std::size_t preamble,
                         double rate_ratio);

private:
    std::deque<tag_t> d_waiting;
    std::optional<tag_t> d_time;
    double d_sample_rate = 0;
};

} // namespace gr::nfdm
