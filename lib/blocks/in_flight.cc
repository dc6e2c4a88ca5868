// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/in_flight.h"

#include "blocks/block_support.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <map>

namespace gr::nfdm {
namespace {

//! The counts for the buffers that have been visited, since the paths of a graph may join
//! again.
using visited_buffers = std::map<const gr::buffer*, double>;

double waiting_for(const gr::block& block, int port, visited_buffers& visited);

//! Returns the items that a buffer's writer holds, or will make of its present inputs.
// NOLINTNEXTLINE(misc-no-recursion): streams have no loops, and each buffer is visited
// once.
double yet_to_be_written(gr::buffer& buffer, visited_buffers& visited)
{
    if (const auto known = visited.find(&buffer); known != visited.end()) {
        return known->second;
    }
    const block_sptr writer = buffer.link();
    const block_detail_sptr detail = writer->detail();
    const auto* holder = dynamic_cast<const item_holder*>(writer.get());
    const auto most_inside = static_cast<double>(std::max<std::size_t>(
        buffer.bufsize(), holder != nullptr ? holder->most_held() : 0));
    double most = 0;
    for (int port = 0; detail && port < detail->ninputs(); ++port) {
        const double rate = writer->relative_rate();
        const double waiting = rate * waiting_for(*writer, port, visited);
        const double due = rate * static_cast<double>(detail->nitems_read(port));
        most = std::max(most,
                        waiting +
                            std::clamp(due - static_cast<double>(buffer.nitems_written()),
                                       0.0,
                                       most_inside));
    }
    return visited[&buffer] = most;
}

//! Each place is counted after those upstream of it, so that an item which moves on
//! meanwhile is not missed.
// NOLINTNEXTLINE(misc-no-recursion)
double waiting_for(const gr::block& block, int port, visited_buffers& visited)
{
    const double upstream =
        yet_to_be_written(*block.detail()->input(port)->buffer(), visited);
    return upstream + static_cast<double>(input_state(block, port).first);
}

} // namespace

std::uint64_t items_in_flight(const gr::block& block, int port)
try {
    visited_buffers visited;
    return static_cast<std::uint64_t>(std::ceil(waiting_for(block, port, visited)));
} catch (const std::bad_weak_ptr&) {
    return 0; // A block upstream is gone, and so the flowgraph is not running.
}

} // namespace gr::nfdm
