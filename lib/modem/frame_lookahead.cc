// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/frame_lookahead.h"

#include <tuple>
#include <utility>

namespace gr::nfdm {
namespace {

//! Each thread gets at least this many samples, which take a few milliseconds. Waking a
//! thread then costs about 1%.
constexpr double least_share = 1U << 19U;
//! No more samples than these are held back, which take 256 MiB on one polarisation.
constexpr double most_held = 1U << 25U;

} // namespace

bool frame_lookahead::applies(const modem& shared, const receiver_settings& settings)
{
    const modem_settings& given = shared.parameters();
    return settings.threads > 1 && !settings.prbs && !given.link && !given.model &&
           !given.continuous && !blind_phase::of(shared.sent());
}

frame_lookahead::frame_lookahead(const modem& shared,
                                 receiver_settings settings,
                                 const frame_timing& timing)
    : d_timing(timing),
      d_team(std::exchange(settings.threads, 1), thread_team::long_polling)
{
    while (d_helpers.size() + 1 < d_team.size()) {
        d_helpers.emplace_back(shared, settings, 0);
    }
}

double frame_lookahead::wanted_end(const position& start,
                                   const frame_header& header) const
{
    const double length = d_timing.length(header.length);
    const double share = length * std::ceil(least_share / length);
    // The thread that ends first can then find the next frame and read its header.
    return start.start +
           std::min(static_cast<double>(d_team.size()) * share + 2 * d_timing.length(0),
                    most_held);
}

frame_decoder::result frame_lookahead::read_packet(frame_decoder& decoder,
                                                   preamble_search& search,
                                                   const sample_history& input,
                                                   const frame& current,
                                                   std::int64_t scanned)
{
    forget();
    d_scanned = scanned;
    pass(current);
    frame_decoder::result made;
    d_team.for_each(d_team.size(), [&](std::size_t index, std::size_t /*member*/) {
        try {
            if (index == 0) {
                made = decoder.read_packet(input,
                                           current.start,
                                           current.header,
                                           std::llround(d_timing.packet_end(
                                               current.start.start, current.header)),
                                           false);
                const std::lock_guard lock(d_mutex);
                d_stopped = d_stopped || !made.valid;
            }
            work(index == 0 ? decoder : d_helpers[index - 1], search, input);
        } catch (...) {
            const std::lock_guard lock(d_mutex);
            d_failure = std::current_exception();
            d_stopped = true;
        }
    });
    if (d_failure) {
        std::rethrow_exception(std::exchange(d_failure, nullptr));
    }
    return made;
}

//! Frames are found one after the other, since each header says where the next frame
//! begins. Only their packets are decoded side by side.
void frame_lookahead::work(frame_decoder& decoder,
                           preamble_search& search,
                           const sample_history& input)
{
    std::unique_lock lock(d_mutex);
    while (frame* next = next_frame(decoder, search, input)) {
        lock.unlock();
        frame_decoder::result made = decoder.read_packet(
            input,
            next->start,
            next->header,
            std::llround(d_timing.packet_end(next->start.start, next->header)),
            false);
        lock.lock();
        // After a failure the receiver searches within the frame, and takes other steps.
        d_stopped = d_stopped || !made.valid;
        next->packet = std::move(made);
    }
}

//! Finds the next frame and reads its header. Returns it if its packet has arrived.
frame_lookahead::frame* frame_lookahead::next_frame(frame_decoder& decoder,
                                                    preamble_search& search,
                                                    const sample_history& input)
{
    const auto arrived = static_cast<double>(input.end());
    while (!d_stopped) {
        if (d_waiting.empty()) {
            if (d_scanned + search.reach() > input.end()) {
                break;
            }
            const std::vector<position>& found = d_scans[d_scanned] =
                search.scan(input, d_scanned);
            d_waiting.assign(found.begin(), found.end());
            d_scanned += search.hop();
            continue;
        }
        const position start = d_waiting.front();
        d_waiting.pop_front();
        const double until = d_timing.header_end(start.start);
        if (until > arrived) {
            break;
        }
        const std::optional<frame_header> header =
            start.start < d_taken_until
                ? std::nullopt
                : decoder.read_header(input, start, std::llround(until), false);
        if (!header) {
            continue;
        }
        if (header->length == frame_header::idle) {
            break;
        }
        frame& found = d_frames.emplace_back(frame{ start, *header, std::nullopt });
        pass(found);
        if (d_timing.packet_end(start.start, *header) > arrived) {
            break;
        }
        return &found;
    }
    d_stopped = true;
    return nullptr;
}

void frame_lookahead::pass(const frame& found)
{
    const double end = found.start.start + d_timing.length(found.header.length);
    d_taken_until = d_timing.earliest_after(end);
    d_scanned = std::max(d_scanned, d_timing.search_after(end));
}

const std::vector<frame_lookahead::position>*
frame_lookahead::scanned(std::int64_t first) const
{
    const auto found = d_scans.find(first);
    return found != d_scans.end() ? &found->second : nullptr;
}

std::optional<frame_lookahead::frame> frame_lookahead::take(const position& start)
{
    const auto found =
        std::find_if(d_frames.begin(), d_frames.end(), [&](const frame& one) {
            return std::tie(one.start.start, one.start.frequency, one.start.mirrored) ==
                   std::tie(start.start, start.frequency, start.mirrored);
        });
    if (found == d_frames.end()) {
        return std::nullopt;
    }
    std::optional<frame> taken = std::move(*found);
    d_frames.erase(d_frames.begin(), found + 1);
    return taken;
}

void frame_lookahead::forget()
{
    d_scans.clear();
    d_frames.clear();
    d_waiting.clear();
    d_stopped = false;
}

} // namespace gr::nfdm
