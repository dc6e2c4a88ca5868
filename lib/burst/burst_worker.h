// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/acquisition.h"
#include "burst/burst_receiver.h"
#include "detect/pipeline.h"

#include <boost/circular_buffer.hpp>

#include <deque>

namespace gr::nfdm {

using preamble_queue = boost::circular_buffer<acquisition::preamble>;

/*!
 * All that one thread needs to find and restore bursts.
 *
 * The synchronizer takes its steps in one fixed order. On several threads, further
 * workers guess where the next bursts lie, and take those steps in advance. The
 * synchronizer uses such a result only if it would have computed the same, so nothing
 * depends on the count of threads.
 */
class burst_worker
{
public:
    //! What the synchronizer needs of a restored burst.
    struct outcome {
        alignment start, end;
        bool dense;                 //!< whether no pulse was allowed to be skipped
        bool steady;                //!< whether the gain proved steady
        std::int64_t accounted_for; //!< see burst_receiver::accounted_for()
    };

    //! \param longest the largest number of input samples that a burst can occupy
    burst_worker(const channel_model& analytic,
                 const channel_model& deciding,
                 const burst_format& format,
                 std::deque<acquisition> searches,
                 std::int64_t longest);

    const expected_burst& expected() const { return d_expected; }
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

    //! Restores a burst into `result`.
    void restore(const sample_history& input, const alignment& start, bool dense);

    //! Scans around the place where a burst is expected, and keeps the results.
    void scan_ahead(const sample_history& input, std::int64_t expected_start);
    //! Does that, and restores the burst if all of it has arrived.
    void work_ahead(const sample_history& input, std::int64_t expected_start, bool dense);
    //! Returns the result of scan() if scan_ahead() has it, and otherwise null.
    const std::vector<acquisition::preamble>* scanned(std::int64_t first) const;
    //! Whether `result` is what restore() would give.
    bool has_restored(const alignment& start, bool dense) const;
    void forget();

    burst result;
    std::optional<outcome> restored;

private:
    //! A preamble and its competitors lie within this many hops.
    static constexpr std::size_t scans_ahead = 3;

    const burst_format& d_format;
    std::int64_t d_longest;
    pipeline d_detector;
    expected_burst d_expected;
    std::size_t d_rule;
    std::deque<acquisition> d_searches;
    burst_receiver d_receiver;
    std::vector<acquisition::preamble> d_found;
    preamble_queue d_ahead;
    std::int64_t d_first_scan = 0;
    std::size_t d_scans = 0;
    std::array<std::vector<acquisition::preamble>, scans_ahead> d_scanned;
};

} // namespace gr::nfdm
