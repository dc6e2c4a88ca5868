// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/bursts.h>

#include "dsp/rate_converter.h"
#include "modem/burst_lookahead.h"
#include "modem/convention.h"
#include "modem/signal_watch.h"
#include "modulation/scheme.h"
#include "recovery/tone_notch.h"
#include "support/interruption.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! When the tracker skips pulses, it misses a gain variation of 0.1 dB in every second
//! burst. When it examines them all, it misses one in twenty. So once the gain has been
//! seen to vary, no pulse is skipped for this many bursts.
constexpr int dense_bursts = 4;

//! Refuses a sample rate at which the rate converter's passband would cut into the chirps
//! or the pulses.
void require_passband(double ratio, const expected_burst& expected)
{
    const double edge = ratio * rate_converter::passband;
    const double offset = expected.format.frequency_offset;
    double outside = 0;
    for (std::size_t k = 0; k < front_end::bins; ++k) {
        outside +=
            std::abs(signed_bin(k, front_end::bins) / front_end::bins + offset) > edge
                ? expected.spectrum[k]
                : 0;
    }
    if (ratio < 1 && (std::abs(offset) + burst_format::sweep / 2 > edge + 0.02 ||
                      outside > 10 * tone_notch::harmless_share)) {
        refuse("rate_ratio is {:g}, which leaves {:.3f} of the transmitter's rate to "
               "either side, but the signal does not "
               "fit in that; sample faster, or lower frequency_offset",
               ratio,
               edge);
    }
}

//! Returns enough acquisitions, side by side in frequency, for a frequency error.
std::deque<acquisition>
acquisitions_for(const burst_format& format, double max_error, double ratio)
{
    // Neighbours overlap, so that an error between two of them is well within reach of
    // one.
    constexpr double spacing = 0.07;
    const double reach =
        std::abs(format.frequency_offset) + max_error + burst_format::sweep / 2;
    if (max_error > acquisition::max_frequency_error && ratio > 1 &&
        reach > rate_converter::passband) {
        refuse("max_frequency_error is {:g}, but at this rate_ratio the bursts can be "
               "followed only up to {:.3g}; the modem's bursts have no such limit",
               max_error / ratio,
               std::max(max_error - reach + rate_converter::passband,
                        acquisition::max_frequency_error) /
                   ratio);
    }
    const auto sides = static_cast<int>(
        std::ceil((max_error - acquisition::max_frequency_error) / spacing));
    std::deque<acquisition> all;
    for (int step = -std::max(sides, 0); step <= std::max(sides, 0); ++step) {
        all.emplace_back(
            format,
            step == 0 ? format.frequency_offset
                      : std::remainder(format.frequency_offset + step * spacing, 1.0));
    }
    return all;
}

} // namespace

/*!
 * Runs acquisition and the burst receiver on a buffered stream.
 *
 * Acquisition skips a payload only as far as its pulses match, because after dropped
 * samples the next preamble lies inside what seems to be the payload. So a burst is
 * restored first, and the search then catches up with its end.
 */
class synchronizer::engine
{
public:
    engine(const modulation& symbols,
           std::int64_t pulses_per_burst,
           double frequency_offset,
           const std::optional<link>& fiber,
           double rate_ratio,
           const std::optional<model>& trained,
           std::optional<double> max_frequency_error,
           bool conjugate,
           int threads)
        : d_conjugate(conjugate),
          d_ratio(require_range("rate_ratio", rate_ratio, 0.5, 16)),
          d_max_error(
              max_frequency_error
                  ? d_ratio *
                        require_range("max_frequency_error", *max_frequency_error, 0, 0.5)
                  : acquisition::max_frequency_error),
          d_format(symbols,
                   pulses_per_burst,
                   frequency_sign(conjugate) * frequency_offset,
                   fiber),
          d_chirp(static_cast<std::int64_t>(d_format.chirp)),
          d_length(static_cast<std::int64_t>(d_format.samples() +
                                             d_format.samples() / 1000 + d_format.pulse +
                                             front_end::reach + 64)),
          d_analytic(model_of(symbols,
                              fiber,
                              std::nullopt,
                              trained ? trained->launch_error_db().value_or(0) : 0)),
          d_deciding(trained ? model_of(symbols, fiber, trained, 0) : d_analytic),
          d_workers(make_workers(require_range("threads", threads, 1, 256),
                                 blind_phase::of(symbols).has_value())),
          d_depth(static_cast<std::int64_t>(burst_lookahead::depth(d_workers.size()))),
          d_watch(main().expected(),
                  { d_format.frequency_offset,
                    d_max_error,
                    1,
                    2 * d_length,
                    frequency_sign(conjugate) * d_ratio }),
          d_input((d_depth + 1) * d_length + (d_depth > 0 ? 48 : 16) * d_chirp,
                  d_format.polarisations,
                  conjugate,
                  d_depth > 0),
          d_waiting(d_length / d_chirp + 16),
          d_ahead(d_workers)
    {
        require_passband(d_ratio, main().expected());
        if (d_ratio != 1) {
            d_converter.emplace(d_ratio, d_format.polarisations);
        }
        main().make_space(d_own);
        restart();
    }

    void restart()
    {
        d_ahead.forget();
        d_input.restart();
        if (d_converter) {
            d_converter->restart();
        }
        d_dense_left = 0;
        d_period = static_cast<std::int64_t>(d_format.samples());
        d_waiting.clear();
        d_scanned = 0;
        d_watch.restart(0);
        d_any_burst = false;
        finished = cut_off = false;
    }

    std::size_t write(const cfloat* x, std::size_t count)
    {
        return d_converter ? d_converter->write(x, count) : d_input.append(x, count);
    }

    burst* next(bool patient)
    {
        holding = false;
        for (;;) {
            const std::int64_t oldest =
                d_waiting.empty() ? d_scanned
                                  : std::min(d_waiting.front().radio.index(0), d_scanned);
            d_input.release(d_ahead.drop_before(oldest) - 4 * d_chirp);
            const bool ended =
                (!d_converter || d_converter->pump(d_input, finished)) && finished;
            const bool can_scan = d_scanned + (ended ? 1 : reach()) <= d_input.end();
            if (!d_waiting.empty() &&
                (is_settled(d_waiting.front().radio) || (ended && !can_scan))) {
                if (!ended && !has_arrived(d_waiting.front().radio)) {
                    return nullptr;
                }
                plan_ahead(d_waiting.front().radio.index(0));
                if (patient && !ended && would_share(d_waiting.front().radio)) {
                    holding = true;
                    return nullptr;
                }
                if (receive()) {
                    return d_burst;
                }
                cut_off = true;
            } else if (can_scan) {
                scan();
            } else {
                if (ended && !d_any_burst) {
                    d_watch.observe(d_input, d_input.end(), true);
                }
                return nullptr;
            }
        }
    }

    diagnostic take_diagnostic() { return d_watch.take_warning(); }

    bool finished = false;
    bool cut_off = false;
    bool holding = false;

private:
    //! \param blind whether the phase is estimated blindly. That learns from one burst
    //! for the next, so bursts cannot be restored in advance.
    std::vector<std::unique_ptr<burst_worker>> make_workers(std::size_t threads,
                                                            bool blind) const
    {
        // Each burst in hand needs space for its payload, and three times that in the
        // input. Fewer threads work if that would pass 1 GiB.
        constexpr std::size_t most_values = 1U << 27U;
        std::size_t count = blind ? 1 : threads;
        while (burst_lookahead::depth(count) * d_format.polarisations * 4 * d_length >
               most_values) {
            --count;
        }
        std::vector<std::unique_ptr<burst_worker>> all;
        while (all.size() < count) {
            all.push_back(std::make_unique<burst_worker>(
                *d_analytic,
                *d_deciding,
                d_format,
                acquisitions_for(d_format, d_max_error, d_ratio),
                d_length));
        }
        return all;
    }

    burst_worker& main() const { return *d_workers[0]; }
    std::int64_t reach() const { return main().reach(); }

    void plan_ahead(std::int64_t start)
    {
        if (d_any_burst) {
            d_period = std::max(start - d_last_start,
                                static_cast<std::int64_t>(d_format.samples()));
        }
        // A gain that varied in the last burst is expected to go on varying.
        d_ahead.plan(d_input,
                     start,
                     d_period,
                     d_dense_left == dense_bursts ? INT64_MAX : d_dense_left);
    }

    //! Whether more threads could work if this burst waited for more samples.
    bool would_share(const alignment& start)
    {
        return d_depth > 0 && !d_ahead.is_ready(start.index(0)) &&
               start.index(0) + d_length + 16 * d_chirp +
                       (d_depth - 1) * std::min(d_period, d_length) >
                   d_input.end();
    }

    restored_burst& restore(const alignment& start)
    {
        if (restored_burst* ready = d_ahead.restored(start, d_dense_left > 0)) {
            return *ready;
        }
        main().restore(d_input, start, d_dense_left > 0, d_own);
        return d_own;
    }

    //! Whether the search has gone far enough to have found any competing candidate for
    //! this preamble.
    bool is_settled(const alignment& radio) const
    {
        return radio.index(static_cast<double>(d_format.guard)) + 3 * d_chirp <=
               d_scanned;
    }

    bool has_arrived(const alignment& radio) const
    {
        return radio.index(0) + d_length <= d_input.end();
    }

    //! Restores the first waiting burst, and returns whether it is complete.
    bool receive()
    {
        const alignment start = d_waiting.front().radio;
        d_waiting.pop_front();
        d_last_start = start.index(0);
        restored_burst& made = restore(start);
        const alignment& end = made.end;
        d_dense_left = made.steady ? std::max(d_dense_left - 1, 0) : dense_bursts;
        d_burst = &made.result;
        d_burst->start *= d_ratio;
        if (d_conjugate) {
            conjugate_estimates(*d_burst);
        }
        d_watch.restart(start.index(0) + d_length);
        d_any_burst = true;

        // A preamble's second chirp may begin up to 1.5 chirp lengths before the first
        // pulse that fails to match.
        const std::int64_t hop = main().hop();
        const std::int64_t clear = made.accounted_for - 3 * d_chirp / 2;
        d_scanned += std::max<std::int64_t>(clear - d_scanned, 0) / hop * hop;
        const std::int64_t last = start.index(0) + d_length;
        while (has_arrived(start) ? d_scanned + reach() <= last
                                  : d_scanned < d_input.end()) {
            scan();
        }
        report_overlap(end);
        return is_whole(end);
    }

    void scan()
    {
        checkpoint();
        const std::vector<acquisition::preamble>* found = d_ahead.scanned(d_scanned);
        found = found != nullptr ? found : &main().scan(d_input, d_scanned);
        if (d_waiting.empty()) {
            d_watch.observe(d_input, d_scanned);
        }
        main().enqueue(*found, d_waiting);
        d_scanned += main().hop();
    }

    //! Reports missing pulses if the next burst begins within this one.
    void report_overlap(const alignment& radio)
    {
        const std::int64_t end = radio.index(static_cast<double>(d_format.samples()));
        const auto pulse = static_cast<std::int64_t>(d_format.pulse);
        if (!d_waiting.empty() && d_waiting.front().radio.index(0) + d_chirp < end) {
            d_burst->extra_pulses =
                (d_waiting.front().radio.index(0) - end - pulse / 2) / pulse;
        }
    }

    //! Whether the input holds the whole burst. A filter's delay may cut off the tail of
    //! the last pulse, which holds almost no energy, so that is tolerated.
    bool is_whole(const alignment& radio) const
    {
        const double end = radio.position(static_cast<double>(d_format.samples()));
        return end <= static_cast<double>(d_input.end() - radio.origin) + 2 +
                          static_cast<double>(d_format.pulse) / 8;
    }

    bool d_conjugate;
    double d_ratio;
    double d_max_error; //!< as a fraction of the transmitter's rate
    burst_format d_format;
    std::int64_t d_chirp;
    //! The largest number of input samples that a burst and one further pulse can occupy.
    std::int64_t d_length;
    std::shared_ptr<const channel_model> d_analytic;
    std::shared_ptr<const channel_model> d_deciding;
    std::vector<std::unique_ptr<burst_worker>> d_workers; //!< one for each thread
    std::int64_t d_depth; //!< see burst_lookahead::depth()
    signal_watch d_watch;
    bool d_any_burst = false;
    int d_dense_left = 0; //!< see dense_bursts
    std::int64_t d_last_start = 0;
    std::int64_t d_period = 1; //!< from the start of one burst to that of the next
    std::optional<rate_converter> d_converter;
    sample_history d_input;
    preamble_queue d_waiting;
    std::int64_t d_scanned = 0;
    restored_burst d_own; //!< a burst that was not restored in advance
    burst* d_burst = nullptr;
    burst_lookahead d_ahead; //!< comes last, so that its threads end first
};

synchronizer::synchronizer(const modulation& symbols,
                           std::int64_t pulses_per_burst,
                           double frequency_offset,
                           const std::optional<nfdm::link>& link,
                           double rate_ratio,
                           const std::optional<nfdm::model>& model,
                           std::optional<double> max_frequency_error,
                           const std::string& convention,
                           int threads)
    : d_engine(std::make_unique<engine>(symbols,
                                        pulses_per_burst,
                                        frequency_offset,
                                        model && !link ? model->link() : link,
                                        rate_ratio,
                                        model,
                                        max_frequency_error,
                                        is_conjugate(convention),
                                        threads))
{
}

synchronizer::synchronizer(synchronizer&&) noexcept = default;
synchronizer& synchronizer::operator=(synchronizer&&) noexcept = default;
synchronizer::~synchronizer() = default;

std::size_t synchronizer::write(const cfloat* x, std::size_t count)
{
    return d_engine->write(x, count);
}
void synchronizer::finish() { d_engine->finished = true; }
const burst* synchronizer::next() { return d_engine->next(false); }
const burst* synchronizer::next_in_batch() { return d_engine->next(true); }
bool synchronizer::holding() const { return d_engine->holding; }

std::optional<burst> synchronizer::take_next()
{
    burst* found = d_engine->next(false);
    return found != nullptr ? std::optional(std::move(*found)) : std::nullopt;
}

void synchronizer::restart() { d_engine->restart(); }
diagnostic synchronizer::take_diagnostic() { return d_engine->take_diagnostic(); }

bool synchronizer::cut_off() const { return d_engine->cut_off; }

} // namespace gr::nfdm
