// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/live_receiver.h"

namespace gr::nfdm {

std::vector<packet> live_receiver::receive(const cfloat* x, std::size_t count, bool last)
{
    if (count == 0 && holding()) { // A waiting block leaves the processor to others.
        std::this_thread::sleep_for(std::chrono::microseconds(20));
    }
    std::vector<packet> all;
    try {
        successors.record(x, count);
        // A burst that the newest receiver finds shows that its settings are on the air,
        // however few samples follow.
        const bool hurried = last || successors.try_newest();
        deliver(hurried || (d_deadline && clock::now() >= *d_deadline)
                    ? d_core.process(x, count, last)
                    : d_core.process_in_batches(x, count),
                all);
        while (
            successors.is_due(hurried ? UINT64_MAX : d_first_sample + d_core.settled())) {
            modem_receiver next = successors.take();
            next.process(nullptr, 0, true); // ends its trial
            next.take_diagnostics();
            next.count_on_from(d_core);
            d_core = std::move(next);
            d_first_sample = successors.position();
            const auto [kept, size] = successors.take_unread();
            deliver(d_core.process(kept, size, last), all);
        }
    } catch (const std::exception& error) {
        d_logger->error("a burst was lost: {}", error.what());
        d_deadline.reset();
        last = true;
    }
    d_first_sample = last ? successors.position() : d_first_sample;
    return all;
}

void live_receiver::deliver(std::vector<packet> found, std::vector<packet>& all)
{
    d_deadline = d_core.holding()
                     ? std::optional(d_deadline.value_or(clock::now() + longest_hold))
                     : std::nullopt;
    for (packet& one : found) {
        one.estimates.start += static_cast<double>(d_first_sample);
        successors.release(d_first_sample + std::llround(one.end) - d_core.margin());
        all.push_back(std::move(one));
    }
    for (frame_preview& one : d_core.take_previews()) {
        previews.push_back(std::move(one));
    }
    for (const diagnostic& warning : d_core.take_diagnostics()) {
        log_warning(d_logger, warning);
    }
}

void live_receiver::restart()
{
    d_core.process(nullptr, 0, true);
    d_core.take_diagnostics();
    successors.restart();
    d_first_sample = 0;
    d_deadline.reset();
}

} // namespace gr::nfdm
