// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/grid.h>

#include <chrono>
#include <functional>
#include <optional>

//! \file
//! Helpers that several blocks share, for buffers, the end of a stream, tags and
//! messages.

namespace gr::nfdm {

//! The size of sample buffers, in items. With GNU Radio's default of 8192, threads spend
//! more time waking each other than working.
constexpr int stream_buffer_items = 1 << 17;

//! Gives every output of a block a buffer of at least so many times stream_buffer_items.
void enlarge_buffers(gr::block& block, int times = 1);

//! Call this in start(). Before 3.10.7, GNU Radio stores the size that it allocated as
//! the buffer's maximum, and after a restart it then ignores the minimum. This removes
//! that maximum again.
NFDM_API void keep_buffers_large(gr::block& block);

//! Returns how many items an input has, and whether its source has finished.
std::pair<std::size_t, bool> input_state(const gr::block& block, int port);

//! Returns the block that writes an input, or null if that block has been removed and
//! destroyed.
block_sptr writer_of(const gr::block& block, int port);

tag_t make_tag(std::uint64_t offset, const pmt::pmt_t& key, const pmt::pmt_t& value);

//! Adds a value to a PMT dictionary.
void put(pmt::pmt_t& dictionary, const std::string& key, const pmt::pmt_t& value);

//! Waits a short while until the subscribers of a port have taken its messages. A message
//! that is still queued when a flowgraph ends may never be handled.
void await_delivery(gr::block& block, const pmt::pmt_t& port);

//! Returns the number of items left, if the input with the fewest items has a source that
//! has finished. Do not call it in stop(), where every buffer counts as finished.
std::optional<std::size_t> items_before_end(const gr::block& block);

//! Whether start() was called with new buffers, so that no item has been read or written.
//! GNU Radio also empties the buffers on unlock().
bool starts_afresh(gr::block& block);

//! Extracts a number from a message. It may stand alone, or be the value of a pair as GNU
//! Radio Companion's widgets send it.
std::optional<double> number_in(const pmt::pmt_t& message);

//! Returns the length in a tag "packet_len", or nothing for any other tag.
std::optional<std::uint64_t> packet_length(const tag_t& tag);

//! Returns the noise variance in a tag, unless it is not a number or is out of range.
std::optional<double> noise_variance_in(const tag_t& tag);

//! Gives a block a message port whose numbers go to `set`. It logs a warning if a
//! message is malformed or `set` throws.
void accept_numbers(gr::block& block, const char* port, std::function<void(double)> set);

//! Gives a block the message port "frequency_offset", which calls its
//! set_frequency_offset().
template <class Block>
void accept_frequency_offsets(Block& block)
{
    accept_numbers(block, "frequency_offset", [&block](double value) {
        block.set_frequency_offset(value);
    });
}

//! Paces the reports of a block.
class report_timer
{
public:
    //! Returns true four times a second.
    bool is_due()
    {
        const auto now = std::chrono::steady_clock::now();
        const bool due = now >= d_next;
        d_next = due ? now + std::chrono::milliseconds(250) : d_next;
        return due;
    }

private:
    std::chrono::steady_clock::time_point d_next;
};

//! The interface of a block that generates or frames pulses on a known grid.
struct grid_source {
    virtual ~grid_source() = default;
    virtual const grid& source_grid() const = 0;
};

//! Returns the nearest grid_source upstream, or null. The search passes only through
//! blocks with a fixed rate of 1.
const grid_source* source_upstream(const gr::block& block);

//! Logs a diagnostic's message, unless the diagnostic is empty.
void log_warning(const gr::logger_ptr& logger, const diagnostic& warning);

} // namespace gr::nfdm
