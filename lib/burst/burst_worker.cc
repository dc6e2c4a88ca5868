// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_worker.h"

#include <tuple>

namespace gr::nfdm {

burst_worker::burst_worker(const channel_model& analytic,
                           const channel_model& deciding,
                           const burst_format& format,
                           std::deque<acquisition> searches,
                           std::int64_t longest)
    : d_format(format),
      d_longest(longest),
      d_detector(deciding, 1),
      // A trained model is used only for the decisions, because its training payloads
      // were scaled to the analytic waveforms.
      d_expected(analytic, format),
      d_rule(tracking_rule(analytic.sent, analytic.fiber.has_value())),
      d_searches(std::move(searches)),
      d_receiver(d_expected,
                 longest,
                 [this](const cfloat* x,
                        std::size_t pulses,
                        double noise,
                        const demodulator::outputs& out) {
                     d_detector.set_noise_variance(noise);
                     d_detector.run(d_rule, x, pulses, out);
                 }),
      d_ahead(scans_ahead)
{
    d_detector.prepare(d_rule, false);
    d_found.reserve(format.chirp / 4);
    for (std::vector<acquisition::preamble>& found : d_scanned) {
        found.reserve(d_found.capacity());
    }
    result.payload.resize(format.payload() * format.polarisations);
}

const std::vector<acquisition::preamble>& burst_worker::scan(const sample_history& input,
                                                             std::int64_t first)
{
    d_found.clear();
    for (acquisition& search : d_searches) {
        for (const acquisition::preamble& found : search.scan(input, first)) {
            const auto later = [&](const acquisition::preamble& other) {
                return &search != &d_searches.front() &&
                       other.radio.index(0) > found.radio.index(0);
            };
            d_found.insert(std::find_if(d_found.begin(), d_found.end(), later), found);
        }
    }
    return d_found;
}

void burst_worker::enqueue(const std::vector<acquisition::preamble>& found,
                           preamble_queue& waiting) const
{
    for (const acquisition::preamble& one : found) {
        if (!waiting.empty() &&
            one.radio.index(0) <= waiting.back().radio.index(0) +
                                      static_cast<std::int64_t>(d_format.chirp * 3 / 2)) {
            waiting.back() = one.beats(waiting.back()) ? one : waiting.back();
        } else if (!waiting.full()) {
            waiting.push_back(one);
        }
    }
}

void burst_worker::restore(const sample_history& input,
                           const alignment& start,
                           bool dense)
{
    restored.reset();
    result.payload.resize(d_format.payload() * d_format.polarisations);
    const alignment end = d_receiver.run(input, start, result, { dense, false });
    restored = {
        start, end, dense, d_receiver.steady_gain(), d_receiver.accounted_for()
    };
}

void burst_worker::scan_ahead(const sample_history& input, std::int64_t expected_start)
{
    forget();
    d_ahead.clear();
    // The synchronizer resumes its search a chirp and a half before the end of the burst
    // before.
    d_first_scan =
        std::max<std::int64_t>(
            expected_start - static_cast<std::int64_t>(d_format.chirp * 3 / 2), 0) /
        hop() * hop();
    for (std::int64_t first = d_first_scan;
         d_scans < scans_ahead && first + reach() <= input.end();
         first += hop(), ++d_scans) {
        d_scanned.at(d_scans) = scan(input, first);
        enqueue(d_scanned.at(d_scans), d_ahead);
    }
}

void burst_worker::work_ahead(const sample_history& input,
                              std::int64_t expected_start,
                              bool dense)
{
    scan_ahead(input, expected_start);
    if (!d_ahead.empty() && d_ahead.front().radio.index(0) + d_longest <= input.end()) {
        restore(input, d_ahead.front().radio, dense);
    }
}

const std::vector<acquisition::preamble>* burst_worker::scanned(std::int64_t first) const
{
    const auto index = static_cast<std::size_t>((first - d_first_scan) / hop());
    return first >= d_first_scan && index < d_scans ? &d_scanned.at(index) : nullptr;
}

bool burst_worker::has_restored(const alignment& start, bool dense) const
{
    const auto fields = [](const alignment& a) {
        return std::tie(a.origin, a.delay, a.clock, a.gain, a.phase, a.rate, a.mirrored);
    };
    return restored && restored->dense == dense &&
           fields(restored->start) == fields(start);
}

void burst_worker::forget()
{
    d_scans = 0;
    restored.reset();
}

} // namespace gr::nfdm
