// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/burst_lookahead.h"

#include <tuple>

namespace gr::nfdm {

burst_lookahead::burst_lookahead(
    const std::vector<std::unique_ptr<burst_worker>>& workers)
    : d_hop(workers[0]->hop()),
      d_chirp(static_cast<std::int64_t>(workers[0]->expected().format.chirp)),
      d_longest(workers[0]->longest()),
      d_jobs(depth(workers.size())),
      d_queue(workers.size(), [this, &workers](std::uint64_t number, std::size_t member) {
          try {
              run(at(number), *workers[member]);
          } catch (...) {
              at(number).scanned =
                  false; // the synchronizer repeats the step, and reports the failure
          }
      })
{
    for (job& work : d_jobs) {
        for (std::vector<acquisition::preamble>& found : work.found) {
            found.reserve(workers[0]->most_found());
        }
        workers[0]->make_space(work.burst);
    }
}

void burst_lookahead::plan(const sample_history& input,
                           std::int64_t start,
                           std::int64_t period,
                           std::int64_t dense)
{
    std::int64_t later = 1;
    if (d_end > d_oldest) {
        later += std::max<std::int64_t>(
            (at(d_end - 1).expected_start - start + period / 2) / period, 0);
    }
    // The second condition leaves space for the scans, and for a burst that comes a
    // little late.
    for (; d_end - d_oldest < d_jobs.size() &&
           start + later * period + d_longest + 4 * d_hop <= input.end();
         ++later, ++d_end) {
        job& work = at(d_end);
        work.input.share(input);
        work.expected_start = start + later * period;
        // The synchronizer resumes its search a chirp and a half before the end of the
        // burst before.
        work.first_scan =
            std::max<std::int64_t>(work.expected_start - d_chirp * 3 / 2, 0) / d_hop *
            d_hop;
        work.dense = later < dense;
        d_queue.push();
    }
}

void burst_lookahead::run(job& work, burst_worker& worker) const
{
    work.start.reset();
    work.preambles.clear();
    std::int64_t first = work.first_scan;
    for (std::vector<acquisition::preamble>& found : work.found) {
        found = worker.scan(work.input, first);
        worker.enqueue(found, work.preambles);
        first += d_hop;
    }
    work.scanned = true;
    if (!work.preambles.empty()) {
        worker.restore(work.input, work.preambles.front().radio, work.dense, work.burst);
        work.start = work.preambles.front().radio;
    }
}

std::uint64_t burst_lookahead::job_with(std::int64_t index, std::uint64_t from)
{
    while (from < d_end &&
           (index < at(from).first_scan ||
            index >= at(from).first_scan + static_cast<std::int64_t>(scans) * d_hop)) {
        ++from;
    }
    return from;
}

bool burst_lookahead::is_ready(std::int64_t start)
{
    const std::uint64_t number = job_with(start + d_chirp, d_oldest);
    return number < d_end && d_queue.is_done(number);
}

const std::vector<acquisition::preamble>* burst_lookahead::scanned(std::int64_t first)
{
    const std::uint64_t number = job_with(first, d_oldest);
    if (number == d_end) {
        return nullptr;
    }
    d_queue.finish(number);
    const job& work = at(number);
    return work.scanned ? &work.found.at((first - work.first_scan) / d_hop) : nullptr;
}

restored_burst* burst_lookahead::restored(const alignment& start, bool dense)
{
    const auto fields = [](const alignment& a) {
        return std::tie(a.origin, a.delay, a.clock, a.gain, a.phase, a.rate, a.mirrored);
    };
    const std::int64_t chirp = start.index(0) + d_chirp;
    for (std::uint64_t number = job_with(chirp, d_oldest); number < d_end;
         number = job_with(chirp, number + 1)) {
        d_queue.finish(number);
        job& work = at(number);
        if (work.start && work.dense == dense && fields(*work.start) == fields(start)) {
            work.start.reset();
            return &work.burst;
        }
    }
    return nullptr;
}

std::int64_t burst_lookahead::drop_before(std::int64_t index)
{
    for (; d_oldest < d_end &&
           at(d_oldest).first_scan + static_cast<std::int64_t>(scans) * d_hop <= index;
         ++d_oldest) {
        d_queue.drop(d_oldest);
    }
    return d_oldest < d_end ? std::min(index, at(d_oldest).first_scan - d_hop) : index;
}

} // namespace gr::nfdm
