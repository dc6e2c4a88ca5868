// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/bursts.h>
#include <gnuradio/tags.h>

#include <deque>

//! \file
//! The stream tags and the message that burst_sync produces for each burst.

namespace gr::nfdm {

//! Returns a burst's estimates as a PMT dictionary.
pmt::pmt_t estimates_of(const burst& found);

//! Transfers tags from a radio's stream to the payloads that are extracted from it.
class burst_tags
{
public:
    burst_tags(const modulation& sent, double rate_ratio)
        : d_pulse(sent.grid().samples()),
          // A frame of one pulse ends with that pulse and a pilot.
          d_lead(burst_samples(sent, 1) - 2 * d_pulse),
          d_ratio(rate_ratio)
    {
    }

    void restart()
    {
        d_waiting.clear();
        d_time.reset();
        d_sample_rate = 0;
    }

    //! Queues tags, which must be in order of offset. Only the newest 65536 are kept
    //! while they wait for a burst.
    void take(const std::vector<tag_t>& tags);
    //! Returns the tags of a burst in order, with offsets counted from the start of its
    //! payload. Tags from before the payload move to its first sample, and "rx_time" is
    //! advanced to the time of that sample.
    std::deque<tag_t> of(const burst& found, const pmt::pmt_t& estimates);

private:
    std::size_t d_pulse;
    std::size_t d_lead; //!< the samples of the preamble and the header
    double d_ratio;
    std::deque<tag_t> d_waiting;
    std::optional<tag_t> d_time;
    double d_sample_rate = 0;
};

} // namespace gr::nfdm
