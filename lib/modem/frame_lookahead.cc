// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/frame_lookahead.h"

#include "support/require.h"

#include <utility>

namespace gr::nfdm {
namespace {

//! No more samples than these are held back. On one polarisation, the input then takes up
//! to 1 GiB.
constexpr double most_held = 1U << 24U;

} // namespace

frame_lookahead::frame_lookahead(modem shared,
                                 receiver_settings settings,
                                 const frame_timing& timing,
                                 frame_decoder::knowledge known)
    : d_modem(std::move(shared)),
      d_settings(std::move(settings)),
      d_known(std::move(known)),
      d_timing(timing),
      // With two frames for each thread, none idles while the receiver looks for the
      // next.
      d_jobs(2 * require_range("threads", d_settings.threads, 1, 256) + 2),
      d_queue(std::exchange(d_settings.threads, 1),
              [this](std::uint64_t number, std::size_t member) {
                  job& own = d_jobs[number % d_jobs.size()];
                  try {
                      own.packet = decoder_of(member).read_packet(
                          own.input,
                          own.work.start,
                          own.work.header,
                          std::llround(
                              d_timing.packet_end(own.work.start.start, own.work.header)),
                          false);
                  } catch (...) {
                      own.failure = std::current_exception();
                  }
              })
{
    while (d_helpers.size() + 1 < d_queue.threads()) {
        d_helpers.push_back(
            std::make_unique<frame_decoder>(d_modem, d_settings, d_known));
    }
}

void frame_lookahead::assume(const frame_decoder::knowledge& known)
{
    if (!(known == d_known)) {
        forget();
        d_known = known;
    }
}

frame_decoder& frame_lookahead::decoder_of(std::size_t member)
{
    if (member == 0) {
        return *d_own;
    }
    std::unique_ptr<frame_decoder>& helper = d_helpers[member - 1];
    if (helper->known().analytic != d_known.analytic) {
        helper = std::make_unique<frame_decoder>(d_modem, d_settings, d_known);
    }
    helper->learn(d_known.equalised, d_known.motions);
    return *helper;
}

std::optional<frame_decoder::result>
frame_lookahead::read_packet(frame_decoder& decoder,
                             preamble_search& search,
                             const sample_history& input,
                             const frame& current,
                             std::int64_t scanned,
                             bool patient)
{
    d_own = &decoder;
    drop_before(current.start.start);
    if (d_oldest == d_end || job_at(current.start) != d_oldest) {
        forget();
        d_scanned = scanned;
        follow(current);
    }
    plan(search, input);
    if (patient && static_cast<double>(input.end()) < wanted_end(current) &&
        !d_queue.is_done(d_oldest)) {
        return std::nullopt;
    }
    d_queue.finish(d_oldest);
    job& done = d_jobs[d_oldest++ % d_jobs.size()];
    if (done.failure) {
        std::rethrow_exception(done.failure);
    }
    // After a failure the receiver searches within the frame, and takes other steps.
    if (!done.packet.valid) {
        forget();
    }
    return std::move(done.packet);
}

//! Returns how far the stream must reach for every thread to have a frame, and one to be
//! left over, if the next frames are as long as this one.
double frame_lookahead::wanted_end(const frame& current) const
{
    return current.start.start + std::min(static_cast<double>(d_queue.threads() + 1) *
                                              d_timing.length(current.header),
                                          most_held);
}

//! Frames are found one after the other, since each header says where the next frame
//! begins. Only their packets are decoded side by side.
void frame_lookahead::plan(preamble_search& search, const sample_history& input)
{
    while (d_end - d_oldest < d_jobs.size()) {
        find_next(search, input);
        if (!d_next || d_next->header.length == frame_header::idle ||
            d_timing.packet_end(d_next->start.start, d_next->header) >
                static_cast<double>(input.end())) {
            return;
        }
        job& added = d_jobs[d_end++ % d_jobs.size()];
        added.work = *d_next;
        added.input.share(input);
        added.failure = nullptr;
        d_next.reset();
        d_queue.push();
    }
}

//! Looks for the next frame and reads its header, as far as the samples have arrived.
void frame_lookahead::find_next(preamble_search& search, const sample_history& input)
{
    while (!d_next) {
        if (d_waiting.empty()) {
            const auto expected = d_timing.expected_at(d_successor, d_scanned);
            if (search.end_of(d_scanned, expected) > input.end()) {
                return;
            }
            const std::vector<position>& found =
                search.scan_ahead(input, d_scanned, expected);
            d_waiting.assign(found.begin(), found.end());
            d_scanned += search.hop();
            continue;
        }
        const position start = d_waiting.front();
        const double until = d_timing.header_end(start.start);
        if (until > static_cast<double>(input.end())) {
            return;
        }
        d_waiting.pop_front();
        if (start.start >= d_taken_until) {
            if (const auto header =
                    d_own->read_header(input, start, std::llround(until), false)) {
                follow({ start, *header });
            }
        }
    }
}

void frame_lookahead::follow(const frame& found)
{
    const double end = found.start.start + d_timing.length(found.header);
    d_next = found;
    d_successor = d_timing.successor(found.start, found.header);
    d_taken_until = d_timing.earliest_after(end);
    d_scanned = std::max(d_scanned, d_timing.search_after(end));
}

std::uint64_t frame_lookahead::job_at(const position& start) const
{
    std::uint64_t number = d_oldest;
    while (number < d_end && !(d_jobs[number % d_jobs.size()].work.start == start)) {
        ++number;
    }
    return number;
}

std::optional<frame_header> frame_lookahead::header_at(const position& start) const
{
    if (const std::uint64_t number = job_at(start); number < d_end) {
        return d_jobs[number % d_jobs.size()].work.header;
    }
    // An idle frame is decoded only directly after its header.
    return d_next && d_next->start == start && d_next->header.length != frame_header::idle
               ? std::optional(d_next->header)
               : std::nullopt;
}

void frame_lookahead::drop_before(double start)
{
    for (; d_oldest < d_end && d_jobs[d_oldest % d_jobs.size()].work.start.start < start;
         ++d_oldest) {
        d_queue.drop(d_oldest);
    }
}

void frame_lookahead::forget()
{
    drop_before(HUGE_VAL);
    d_waiting.clear();
    d_next.reset();
}

} // namespace gr::nfdm
