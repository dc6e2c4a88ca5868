// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/block_support.h"
#include "blocks/handover.h"

#include <thread>

namespace gr::nfdm {

/*!
 * Runs a receiver for a block, whose settings may change while it streams.
 *
 * Several threads work on several bursts at once, but the scheduler delivers less than
 * that in one call. So bursts may gather for a short while. If the next ones do not come
 * in that time, the stream is slow enough for one thread.
 */
class live_receiver
{
public:
    //! A source that outruns one thread delivers over two million samples in this time.
    static constexpr std::chrono::milliseconds longest_hold{ 20 };

    live_receiver(modem_receiver first, std::size_t polarisations, gr::logger_ptr logger)
        : successors(polarisations),
          d_core(std::move(first)),
          d_logger(std::move(logger))
    {
    }

    //! Returns the packets that these samples complete, with their positions in the whole
    //! stream. It logs warnings and errors, and does not throw.
    std::vector<packet> receive(const cfloat* x, std::size_t count, bool last);

    //! Discards the stream, so that another can begin at sample 0.
    void restart();

    //! Whether a burst is being held back. The block must then run even without input.
    bool holding() const { return d_deadline.has_value(); }
    bool cut_off() const { return d_core.cut_off(); }
    receiver_status status() const { return d_core.status(); }

    handover successors;
    std::vector<frame_preview> previews; //!< for the owner to take

private:
    using clock = std::chrono::steady_clock;
    void deliver(std::vector<packet> found, std::vector<packet>& all);

    modem_receiver d_core;
    gr::logger_ptr d_logger;
    std::uint64_t d_first_sample = 0; //!< where the receiver's own stream began
    std::optional<clock::time_point> d_deadline;
};

} // namespace gr::nfdm
