// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/pipeline.h"
#include "modem/chirps/chirp_search.h"
#include "recovery/burst_receiver.h"

#include <boost/circular_buffer.hpp>

#include <deque>

namespace gr::nfdm {

using preamble_queue = boost::circular_buffer<acquisition::preamble>;

//! A restored burst, with what the synchronizer needs to know of it.
struct restored_burst {
    burst result;
    alignment end;
    bool steady = false;            //!< whether the gain proved steady
    std::int64_t accounted_for = 0; //!< see burst_receiver::accounted_for()
};

//! All that one thread needs to find and restore bursts.
class burst_worker
{
public:
    //! \param longest the largest number of input samples that a burst can occupy
    burst_worker(const channel_model& analytic,
                 const channel_model& deciding,
                 const burst_format& format,
                 std::deque<acquisition> searches,
                 std::int64_t longest);

    const expected_burst& expected() const { return d_expected; }
    std::int64_t longest() const { return d_longest; }
    //! The most preambles that a scan can find.
    std::size_t most_found() const { return d_format.chirp / 4; }
    std::int64_t hop() const { return static_cast<std::int64_t>(d_searches[0].hop()); }
    std::int64_t reach() const
    {
        return static_cast<std::int64_t>(d_searches[0].reach());
    }

    //! Returns the preambles within hop() positions from `first`, in time order.
    const std::vector<acquisition::preamble>& scan(const sample_history& input,
                                                   std::int64_t first);
    //! Appends preambles to a queue. Of two that overlap, it keeps the better.
    void enqueue(const std::vector<acquisition::preamble>& found,
                 preamble_queue& waiting) const;

    //! Allocates the payload, so that restore() need not.
    void make_space(restored_burst& out) const;
    //! \param dense whether no pulse may be skipped
    void restore(const sample_history& input,
                 const alignment& start,
                 bool dense,
                 restored_burst& out);

private:
    const burst_format& d_format;
    std::int64_t d_longest;
    pipeline d_detector;
    expected_burst d_expected;
    std::size_t d_rule;
    std::deque<acquisition> d_searches;
    burst_receiver d_receiver;
    std::vector<acquisition::preamble> d_found;
};

} // namespace gr::nfdm
