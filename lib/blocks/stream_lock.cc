// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_lock.h"

#include "support/numbers.h"

#include <gnuradio/block_detail.h>

namespace gr::nfdm {

stream_lock::stream_lock(gr::block& owner,
                         gr::logger_ptr logger,
                         modulation sent,
                         const std::optional<link>& fiber,
                         detector_options options)
    : d_block(owner),
      d_logger(std::move(logger)),
      d_sent(std::move(sent)),
      d_options(std::move(options)),
      d_probe(probe_for(fiber)),
      d_core(d_sent, d_probe, false)
{
}

std::shared_ptr<lock_probe> stream_lock::probe_for(const std::optional<link>& fiber) const
{
    return d_options.track && pulse_lock::can_follow(d_sent)
               ? pulse_lock::probe_for(d_sent, fiber, d_options.model)
               : nullptr;
}

void stream_lock::restart()
{
    d_core = pulse_lock(d_sent, d_framed ? nullptr : d_probe, false);
    d_tags.clear();
    d_packet_ends.clear();
    d_tags_until = 0;
}

void stream_lock::set_link(const std::optional<link>& fiber,
                           const std::function<void()>& change,
                           const std::function<std::uint64_t()>& in_flight)
{
    const std::lock_guard setting(d_setter_mutex);
    d_changing = true;
    try {
        change();
        auto probe = probe_for(fiber);
        d_next.put({ std::move(probe), ceil_div(in_flight(), d_sent.grid().samples()) });
    } catch (...) {
        d_changing = false;
        throw;
    }
    d_changing = false;
}

void stream_lock::begin(std::size_t count)
{
    if (d_changing) {
        d_core.rest(2 * count / d_sent.grid().samples() + d_most_held);
    }
    if (std::pair<std::shared_ptr<lock_probe>, std::uint64_t> next;
        d_next.take_into(next)) {
        d_probe = std::move(next.first);
        d_core.set_probe(d_framed ? nullptr : d_probe);
        d_core.rest(next.second);
    }
    std::vector<tag_t> tags;
    const std::uint64_t end = std::max(d_block.nitems_read(0) + count, d_tags_until);
    d_block.detail()->get_tags_in_range(
        tags, 0, std::exchange(d_tags_until, end), end, d_block.unique_id());
    static const pmt::pmt_t framer = pmt::mp("burst_sync");
    for (const tag_t& tag : tags) {
        if (pmt::eq(tag.srcid, framer) && !std::exchange(d_framed, true)) {
            d_core.set_probe(nullptr);
        }
        // Where packets overlap, the length is not in samples.
        if (const auto length = packet_length(tag);
            length && (d_packet_ends.empty() || d_packet_ends.back() <= tag.offset) &&
            *length >= d_sent.grid().samples()) {
            d_packet_ends.push_back(tag.offset + *length);
        }
    }
    d_tags.insert(d_tags.end(), tags.begin(), tags.end());
}

pulse_lock::run stream_lock::next(const cfloat* x,
                                  std::uint64_t position,
                                  std::size_t count,
                                  std::size_t most,
                                  bool ended)
try {
    pulse_lock::run given;
    for (; !d_packet_ends.empty() && d_packet_ends.front() <= position + count;
         d_packet_ends.pop_front()) {
        if (d_packet_ends.front() >= position) {
            given = d_core.next(x, d_packet_ends.front() - position, most, true);
        }
        if (given.taken + given.pulses > 0) {
            break;
        }
    }
    given = given.taken + given.pulses > 0 ? given : d_core.next(x, count, most, ended);
    log_warning(d_logger, d_core.take_diagnostic());
    const lock_status now = d_core.status();
    if (given.searched) {
        report(now);
    }
    const std::lock_guard lock(d_mutex);
    d_status = now;
    return given;
} catch (const std::exception& error) {
    d_logger->error("the input is no longer tracked: {}", error.what());
    d_core.set_probe(nullptr);
    return {};
}

std::optional<std::pair<tag_t, std::size_t>>
stream_lock::take_tag(const pulse_lock::run& given)
{
    // A tag on a pulse's first sample must stay with it, although the timing is an
    // estimate.
    const double lead =
        given.at.is_plain(d_sent.grid().samples()) ? 0 : given.at.period / 16;
    const double pulse = d_tags.empty()
                             ? HUGE_VAL
                             : std::max((static_cast<double>(d_tags.front().offset) +
                                         lead - given.at.start) /
                                            given.at.period,
                                        0.0);
    if (pulse >= static_cast<double>(given.pulses)) {
        return std::nullopt;
    }
    std::pair found(d_tags.front(), static_cast<std::size_t>(pulse));
    d_tags.pop_front();
    return found;
}

lock_status stream_lock::status() const
{
    const std::lock_guard lock(d_mutex);
    return d_status;
}

void stream_lock::report(const lock_status& now)
{
    pmt::pmt_t message = pmt::make_dict();
    put(message, "locked", pmt::from_bool(now.locked));
    put(message, "timing", pmt::from_double(now.timing));
    put(message, "clock_error_ppm", pmt::from_double(now.clock_error_ppm));
    put(message, "gain_db", pmt::from_double(now.gain_db));
    put(message, "frequency_error", pmt::from_double(now.frequency_error));
    put(message, "phase", pmt::from_double(now.phase));
    if (now.launch_error_db) {
        put(message, "launch_error_db", pmt::from_double(*now.launch_error_db));
    }
    d_block.message_port_pub(d_port, message);
    // An input that keeps changing would flood the log, so messages become rarer.
    if (now.locked && (now.timing != 0 || now.gain_db != 0) &&
        is_power_of_two(++d_corrections)) {
        d_logger->info(
            "locked with a timing of {:+.2f} samples, a clock error of {:+.0f} ppm, a "
            "gain of {:+.2f} dB and a frequency error of {:+.1e} of the sample rate",
            now.timing,
            now.clock_error_ppm,
            now.gain_db,
            now.frequency_error);
    }
}

} // namespace gr::nfdm
