// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/bursts.h>

#include "burst/acquisition.h"
#include "burst/tracker.h"
#include "detect/pipeline.h"

#include <boost/circular_buffer.hpp>

namespace gr::nfdm {

/*!
 * Acquisition runs on all samples, within bursts too: when samples were dropped, the next
 * preamble lies inside what seems to be the payload.
 */
class synchronizer::engine
{
public:
    engine(const alphabet& symbols,
           std::int64_t pulses_per_burst,
           double frequency_offset)
        : d_format(symbols, pulses_per_burst, frequency_offset),
          d_chirp(static_cast<std::int64_t>(d_format.chirp)),
          d_length(static_cast<std::int64_t>(d_format.samples() +
                                             d_format.samples() / 1000 + 256)),
          d_acquisition(d_format),
          d_channel(channel_model::of(symbols, std::nullopt)),
          d_detector(*d_channel, 1),
          d_rule(d_detector.prepare(rule_index("gaussian"))),
          d_tracker(
              symbols,
              d_format,
              [this](
                  const cfloat* x, std::size_t pulses, double level, std::uint8_t* bits) {
                  d_detector.set_noise_variance(level);
                  d_detector.run(d_rule, x, pulses, { bits });
              }),
          input(d_length + 16 * d_chirp),
          d_waiting(d_length / d_chirp + 16)
    {
        d_burst.payload.resize(d_format.payload());
        restart();
    }

    void restart()
    {
        input.restart();
        d_waiting.clear();
        d_scanned =
            -d_chirp / 2; // a frequency error may move a chirp's peak before the start
        d_last_start = -2 * d_chirp;
        finished = cut_off = false;
    }

    const burst* next()
    {
        for (;;) {
            if (!d_waiting.empty() &&
                (finished || d_waiting.front().index(0) + d_length <= input.end())) {
                impairments radio = d_waiting.front();
                d_waiting.pop_front();
                d_tracker.run(input, radio, d_burst);
                if (is_whole(radio)) {
                    return &d_burst;
                }
                cut_off = true;
            } else if (!scan()) {
                const std::int64_t oldest =
                    d_waiting.empty() ? d_scanned : d_waiting.front().index(0);
                input.release(std::min(oldest, d_scanned) - d_chirp);
                return nullptr;
            }
        }
    }

private:
    bool scan()
    {
        const auto needed =
            static_cast<std::int64_t>(finished ? 1 : d_acquisition.reach());
        if (d_scanned + needed > input.end()) {
            return false;
        }
        for (const impairments& radio : d_acquisition.scan(input, d_scanned)) {
            if (radio.index(0) > d_last_start + d_chirp * 3 / 2 && !d_waiting.full()) {
                d_last_start = radio.index(0);
                d_waiting.push_back(radio);
            }
        }
        d_scanned += static_cast<std::int64_t>(d_acquisition.hop());
        return true;
    }

    //! A filter's delay may take the last pulse's tail, where there is next to nothing.
    bool is_whole(const impairments& radio) const
    {
        const double end = radio.position(static_cast<double>(d_format.samples()));
        return end <= static_cast<double>(input.end() - radio.origin) + 2 +
                          static_cast<double>(d_format.pulse) / 8;
    }

    burst_format d_format;
    std::int64_t d_chirp;
    std::int64_t d_length; //!< the most input that a burst can take up
    acquisition d_acquisition;
    std::shared_ptr<const channel_model> d_channel;
    pipeline d_detector;
    pipeline::prepared_rule d_rule;
    tracker d_tracker;

public:
    sample_history input;
    bool finished = false;
    bool cut_off = false;

private:
    boost::circular_buffer<impairments> d_waiting;
    std::int64_t d_scanned = 0;
    std::int64_t d_last_start = 0;
    burst d_burst;
};

synchronizer::synchronizer(const alphabet& symbols,
                           std::int64_t pulses_per_burst,
                           double frequency_offset)
    : d_engine(std::make_unique<engine>(symbols, pulses_per_burst, frequency_offset))
{
}

synchronizer::synchronizer(synchronizer&&) noexcept = default;
synchronizer& synchronizer::operator=(synchronizer&&) noexcept = default;
synchronizer::~synchronizer() = default;

std::size_t synchronizer::write(const cfloat* x, std::size_t count)
{
    return d_engine->input.append(x, count);
}

void synchronizer::finish() { d_engine->finished = true; }

const burst* synchronizer::next() { return d_engine->next(); }

void synchronizer::restart() { d_engine->restart(); }

bool synchronizer::cut_off() const { return d_engine->cut_off; }

} // namespace gr::nfdm
