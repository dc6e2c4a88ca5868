// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/block_support.h"
#include "blocks/in_flight.h"

#include <algorithm>
#include <atomic>
#include <utility>

namespace gr::nfdm {

/*!
 * The input and the reports of a sink block whose results leave as messages.
 *
 * When a sink's input runs dry, the scheduler tells its subscribers that it is done, and
 * only then calls stop(). A last report from there would be lost. So this leaves one used
 * item of each input unconsumed, which makes the scheduler call the block once more at
 * the end.
 */
class reporting_sink
{
public:
    explicit reporting_sink(gr::block& owner)
        : d_block(owner),
          d_held(owner.input_signature()->max_streams())
    {
    }

    //! Call this in start(). Returns whether the buffers are new.
    bool start()
    {
        const bool fresh = d_block.nitems_read(0) == 0;
        std::fill(d_held.begin(), d_held.end(), fresh ? 0 : 1);
        d_running = true;
        return fresh;
    }
    //! Call this in stop().
    void stop() { d_running = false; }

    //! Returns how many items are on their way to an input. Any thread may call this.
    std::uint64_t in_flight(int port) const
    {
        return d_running ? items_in_flight(d_block, port) : 0;
    }

    //! Returns how many items at the start of an input are used already.
    std::size_t held(int port) const { return d_held[port]; }
    //! Returns how many new items an input has, and whether no more will come.
    std::pair<std::size_t, bool> news(int port) const
    {
        const auto [count, done] = input_state(d_block, port);
        return { count - std::min(count, d_held[port]), done };
    }

    bool is_spent(int port) const
    {
        return news(port) == std::pair(std::size_t{ 0 }, true);
    }
    //! These two are for a block with one input or two.
    bool all_have_news() const
    {
        return news(0).first > 0 && news(last_port()).first > 0;
    }
    bool any_is_spent() const { return is_spent(0) || is_spent(last_port()); }
    int last_port() const { return static_cast<int>(d_held.size()) - 1; }

    //! Sets the requirements in forecast(), so that the block runs now or waits for an
    //! input that is empty.
    void require(bool ready, gr_vector_int& required) const
    {
        for (std::size_t port = 0; port < required.size(); ++port) {
            required[port] = static_cast<int>(d_held[port]);
        }
        // The scheduler ends a block that asks more of an input than it will ever have,
        // or than its buffer holds.
        for (int port = 0; !ready && port < static_cast<int>(required.size()); ++port) {
            if (news(port) == std::pair(std::size_t{ 0 }, false)) {
                required[port] += 1;
                return;
            }
        }
    }

    void consume(int port, std::size_t count)
    {
        if (count > 0) {
            d_block.consume(port,
                            static_cast<int>(std::exchange(d_held[port], 1) + count - 1));
        }
    }

    bool report_is_due() { return d_timer.is_due(); }

private:
    gr::block& d_block;
    std::vector<std::size_t> d_held;
    std::atomic<bool> d_running{ false };
    report_timer d_timer;
};

} // namespace gr::nfdm
