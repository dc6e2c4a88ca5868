// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/frame_format.h"
#include "modem/preamble_search.h"
#include "recovery/front_end.h"

#include <gnuradio/nfdm/modem.h>

namespace gr::nfdm {

//! Says where the parts of a frame lie, in samples at the receiver's rate.
class frame_timing
{
public:
    frame_timing(modem shared, double rate_ratio)
        : d_modem(std::move(shared)),
          d_ratio(rate_ratio)
    {
    }

    double preamble() const
    {
        return d_ratio * static_cast<double>(d_modem.format().preamble_samples());
    }
    //! The length of the frame that has this header.
    double length(const frame_header& header) const
    {
        return d_ratio * static_cast<double>(d_modem.format().samples(header));
    }
    //! A burst may be the last of a stream, and its start is known only to within this.
    double slack() const
    {
        return std::max(
            d_ratio * static_cast<double>(d_modem.sent().grid().samples()) / 16, 2.0);
    }

    //! The end of the samples from which a frame's header is read.
    double header_end(double start) const
    {
        return start + length({ frame_header::idle });
    }
    //! The end of the samples for the first attempt at a frame's packet. Raw pulses have
    //! no second attempt, so they wait for the filters and for a clock error of 0.1%.
    double packet_end(double start, const frame_header& header) const
    {
        return start + length(header) +
               (header.raw ? d_ratio * front_end::reach + length(header) / 1000
                           : -slack());
    }

    //! No other frame can start before this, given the end of a good one. The next
    //! preamble may have lost its start, or the clock may run fast.
    double earliest_after(double end) const
    {
        return end - preamble() * (d_modem.raw_pulses() > 0 ? 0.75 : 0.5);
    }
    //! The position at which the search resumes after a good frame. It lies on a grid, so
    //! that it can be foreseen from a rough estimate of the end. Raw pulses have no CRC.
    //! If fewer samples than half a preamble were lost from them, that preamble's first
    //! pulses can pass for their last.
    std::int64_t search_after(double end) const
    {
        const double step = std::ceil(preamble() / 16);
        return std::llround(
            step *
            std::round((end - preamble() * (d_modem.raw_pulses() > 0 ? 0.625 : 0.125)) /
                       step));
    }

    //! Returns where a frame would be that directly follows this one, as frames do while
    //! the transmitter is busy.
    preamble_search::candidate successor(preamble_search::candidate start,
                                         const frame_header& header) const
    {
        start.start += length(header);
        return start;
    }
    //! Returns that successor if the search resumes for it at `first`.
    std::optional<preamble_search::candidate>
    expected_at(const preamble_search::candidate& successor, std::int64_t first) const
    {
        return first == search_after(successor.start) ? std::optional(successor)
                                                      : std::nullopt;
    }

private:
    modem d_modem;
    double d_ratio;
};

} // namespace gr::nfdm
