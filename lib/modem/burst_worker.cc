// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/burst_worker.h"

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
                 })
{
    d_detector.prepare(d_rule, false);
    d_detector.set_accuracy(std::nullopt);
    d_found.reserve(most_found());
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

void burst_worker::make_space(restored_burst& out) const
{
    out.result.payload.resize(d_format.payload() * d_format.polarisations);
}

void burst_worker::restore(const sample_history& input,
                           const alignment& start,
                           bool dense,
                           restored_burst& out)
{
    make_space(out);
    out.end = d_receiver.run(input, start, out.result, { dense, false });
    out.steady = d_receiver.steady_gain();
    out.accounted_for = d_receiver.accounted_for();
}

} // namespace gr::nfdm
