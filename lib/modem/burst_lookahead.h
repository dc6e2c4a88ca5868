// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/burst_worker.h"
#include "support/task_queue.h"

namespace gr::nfdm {

/*!
 * Finds and restores the bursts that follow the current one, on further threads.
 *
 * The synchronizer takes its steps in one fixed order. This class guesses where the next
 * bursts lie, and takes those steps in advance. The synchronizer uses such a result only
 * if it would have computed the same, so nothing depends on the number of threads.
 */
class burst_lookahead
{
public:
    //! How many bursts are in hand at once. With two for each thread, none of them idles
    //! while another burst is being delivered. One thread does not look ahead.
    static std::size_t depth(std::size_t threads)
    {
        return threads > 1 ? 2 * threads + 2 : 0;
    }

    //! \param workers one for each thread; the first is used only on the caller's thread
    explicit burst_lookahead(const std::vector<std::unique_ptr<burst_worker>>& workers);

    /*!
     * Starts work on the bursts after the one at `start`, as far as they have arrived.
     * \param input must be shared, if there are several threads
     * \param dense how many bursts from `start` on are expected to be tracked densely
     */
    void plan(const sample_history& input,
              std::int64_t start,
              std::int64_t period,
              std::int64_t dense);
    //! Whether the work on the burst at this place is over.
    bool is_ready(std::int64_t start);
    //! Returns the result of burst_worker::scan(), or null if there is none.
    const std::vector<acquisition::preamble>* scanned(std::int64_t first);
    //! Returns the result of burst_worker::restore(), or null if there is none. It stays
    //! valid until plan().
    restored_burst* restored(const alignment& start, bool dense);
    //! Drops the work on bursts before this index. Returns the index, or an earlier one
    //! where the remaining work begins.
    std::int64_t drop_before(std::int64_t index);
    void forget() { drop_before(INT64_MAX); }

private:
    //! A preamble and its competitors lie within this many hops.
    static constexpr std::size_t scans = 3;

    struct job {
        sample_history input{ 0 };
        std::int64_t expected_start = 0;
        std::int64_t first_scan = 0;
        bool dense = false;
        bool scanned = false;
        std::array<std::vector<acquisition::preamble>, scans> found;
        preamble_queue preambles{ scans };
        std::optional<alignment> start; //!< of the burst, once it is restored
        restored_burst burst;
    };

    job& at(std::uint64_t number) { return d_jobs[number % d_jobs.size()]; }
    //! Returns the number of the first job from `from` on that scans this index, or
    //! d_end.
    std::uint64_t job_with(std::int64_t index, std::uint64_t from);
    void run(job& work, burst_worker& worker) const;

    std::int64_t d_hop;
    std::int64_t d_chirp;
    std::int64_t d_longest;
    std::vector<job> d_jobs;
    std::uint64_t d_oldest = 0;
    std::uint64_t d_end = 0;
    task_queue d_queue;
};

} // namespace gr::nfdm
