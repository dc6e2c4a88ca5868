// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>
#include <optional>
#include <thread>

namespace gr::nfdm {

/*!
 * Limits how long a receiver with several threads holds a complete burst back.
 *
 * The threads work on several bursts at once, but the scheduler delivers less than that
 * in one call. So the block lets bursts gather for a short while. If the next ones do not
 * come in that time, the stream is slow enough for one thread.
 */
class batch_timer
{
public:
    //! A source that outruns one thread delivers over two million samples in this time.
    static constexpr std::chrono::milliseconds longest_hold{ 20 };

    //! Whether a burst is being held back. The block must then run even without input.
    bool running() const { return d_deadline.has_value(); }
    bool may_hold() const { return !d_deadline || clock::now() < *d_deadline; }

    //! Call this after each use of the receiver.
    void update(bool holding)
    {
        d_deadline = holding
                         ? std::optional(d_deadline.value_or(clock::now() + longest_hold))
                         : std::nullopt;
    }

    //! Call this when there is no input, so that the waiting block leaves the processor
    //! to others.
    void pause() const
    {
        if (running()) {
            std::this_thread::sleep_for(std::chrono::microseconds(20));
        }
    }

private:
    using clock = std::chrono::steady_clock;
    std::optional<clock::time_point> d_deadline;
};

} // namespace gr::nfdm
