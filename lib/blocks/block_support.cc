// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/block_support.h"

#include "support/text.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <chrono>
#include <thread>

namespace gr::nfdm {

void enlarge_buffers(gr::block& block, int times)
{
    // Each port is set separately, because the setter for all ports writes to the log.
    for (int port = 0; port < block.output_signature()->max_streams(); ++port) {
        block.set_min_output_buffer(port, long{ times } * stream_buffer_items);
    }
}

void keep_buffers_large(gr::block& block)
{
    const auto detail = block.detail();
    for (int port = 0; detail && port < detail->noutputs(); ++port) {
        const long size = detail->output(port)->bufsize();
        if (block.max_output_buffer(port) == size &&
            size >= block.min_output_buffer(port)) {
            block.set_max_output_buffer(port, -1);
        }
    }
}

std::pair<std::size_t, bool> input_state(const gr::block& block, int port)
{
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return { reader->items_available(), reader->done() };
}

block_sptr writer_of(const gr::block& block, int port)
{
    try {
        return block.detail()->input(port)->buffer()->link();
    } catch (const std::bad_weak_ptr&) {
        return nullptr;
    }
}

tag_t make_tag(std::uint64_t offset, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    tag_t tag;
    tag.offset = offset;
    tag.key = key;
    tag.value = value;
    return tag;
}

void put(pmt::pmt_t& dictionary, const std::string& key, const pmt::pmt_t& value)
{
    dictionary = pmt::dict_add(dictionary, pmt::mp(key), value);
}

void await_delivery(gr::block& block, const pmt::pmt_t& port)
{
    using namespace std::chrono_literals;
    const auto limit = std::chrono::steady_clock::now() + 1s;
    for (pmt::pmt_t rest = block.message_subscribers(port); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        const basic_block_sptr target =
            global_block_registry.block_lookup(pmt::caar(rest));
        while (!target->empty_p(pmt::cdar(rest)) &&
               std::chrono::steady_clock::now() < limit) {
            std::this_thread::sleep_for(100us);
        }
    }
}

std::optional<std::size_t> items_before_end(const gr::block& block)
{
    if (!block.detail()) {
        return std::nullopt;
    }
    std::size_t least = SIZE_MAX;
    bool ended = false;
    for (int port = 0; port < block.detail()->ninputs(); ++port) {
        const auto [left, done] = input_state(block, port);
        ended = (left <= least && done) || (left >= least && ended);
        least = std::min(least, left);
    }
    return ended ? std::optional(least) : std::nullopt;
}

const grid_source* source_upstream(const gr::block& block)
{
    auto detail = block.detail();
    while (detail && detail->ninputs() > 0) {
        const block_sptr before = detail->input(0)->buffer()->link();
        if (const auto* source = dynamic_cast<const grid_source*>(before.get())) {
            return source;
        }
        detail = before && before->relative_rate() == 1 && before->fixed_rate()
                     ? before->detail()
                     : nullptr;
    }
    return nullptr;
}

bool starts_afresh(gr::block& block)
{
    const auto detail = block.detail();
    return !detail || (block.nitems_written(0) == 0 &&
                       (detail->ninputs() == 0 || block.nitems_read(0) == 0));
}

std::optional<double> number_in(const pmt::pmt_t& message)
{
    const pmt::pmt_t value = pmt::is_pair(message) ? pmt::cdr(message) : message;
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    return pmt::is_real(value) || pmt::is_integer(value)
               ? std::optional(pmt::to_double(value))
               : std::nullopt;
}

std::optional<std::uint64_t> packet_length(const tag_t& tag)
{
    static const pmt::pmt_t key = pmt::mp("packet_len");
    const double length = pmt::eq(tag.key, key) ? number_in(tag.value).value_or(0) : 0;
    return length >= 1 && length < 1e15
               ? std::optional(static_cast<std::uint64_t>(length))
               : std::nullopt;
}

std::optional<double> noise_variance_in(const tag_t& tag)
{
    const auto variance = number_in(tag.value);
    return variance && *variance >= 0 && *variance <= 1e30 ? variance : std::nullopt;
}

void accept_numbers(gr::block& block, const char* port, std::function<void(double)> set)
{
    const auto logger = std::make_shared<gr::logger>(block.name());
    block.message_port_register_in(pmt::mp(port));
    block.set_msg_handler(
        pmt::mp(port), [logger, set = std::move(set)](const pmt::pmt_t& message) {
            try {
                if (const auto number = number_in(message)) {
                    set(*number);
                } else {
                    logger->warn(
                        "ignored the message {}: it must be a number, or a pair of "
                        "a name and a number",
                        quote(pmt::write_string(message)));
                }
            } catch (const std::exception& error) {
                logger->warn("ignored a message: {}", error.what());
            }
        });
}

void log_warning(const gr::logger_ptr& logger, const diagnostic& warning)
{
    if (warning) {
        logger->warn("{}", warning.message);
    }
}

} // namespace gr::nfdm
