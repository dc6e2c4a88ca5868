// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/modem.h>

#include "modem/convention.h"
#include "modem/convention_check.h"
#include "modem/failure_cause.h"
#include "modem/frame_lookahead.h"
#include "modem/launch_follower.h"
#include "modem/packet_counter.h"
#include "modem/radio_channel.h"
#include "modem/signal_watch.h"
#include "support/interruption.h"
#include "support/require.h"

#include <deque>
#include <set>
#include <utility>

namespace gr::nfdm {
namespace {

//! The samples after a burst that a second attempt waits for, at the transmitter's rate.
//! They cover the filters, and a clock error of 200 ppm over a million and a half
//! samples.
constexpr double frame_margin = front_end::reach + 320;
//! This many failures in a row earn a warning.
constexpr std::size_t telling_failures = 4;
//! A receiver counts as locked for this many of the shortest frames after a frame's end.
constexpr double locked_frames = 32;
//! After a failure, this many frames are checked for being cut off before they are
//! decoded. Others are checked only before their second attempt.
constexpr int wary_frames = 64;
//! A channel is tuned in pieces of this many samples, which stay in the cache.
constexpr std::size_t tuned_samples = 16384;

modem with_model(const modem& shared, const std::optional<model>& trained)
{
    if (!trained) {
        return shared;
    }
    modem_settings settings = shared.parameters();
    settings.model = trained;
    return modem(shared.sent(), settings);
}

//! The threads serve the detector only if they cannot take whole frames.
receiver_settings detector_settings(receiver_settings settings)
{
    settings.threads = frame_lookahead::applies(settings) ? 1 : settings.threads;
    return settings;
}

} // namespace

/*!
 * Takes a stream through the search for preambles and the decoder.
 *
 * Each step uses a range of samples that depends only on the steps before it, and waits
 * until they have arrived. After a packet fails, or raw pulses fall out of step, the
 * search resumes within its frame, because after lost samples the next preamble lies
 * there.
 */
class modem_receiver::engine
{
public:
    engine(const modem& shared, const receiver_settings& settings)
        : d_modem(shared),
          d_ratio(settings.rate_ratio),
          d_conjugate(is_conjugate(shared.parameters().convention)),
          d_pattern(settings.prbs || settings.sent),
          d_centre(frequency_sign(d_conjugate) * shared.parameters().frequency_offset /
                   d_ratio),
          d_max_error(
              require_range("max_frequency_error", settings.max_frequency_error, 0, 0.5)),
          d_timing(d_modem, d_ratio),
          d_follower(d_modem, detector_settings(settings)),
          d_search(make_search(false)),
          d_watch(d_follower.decoder().expected(),
                  { d_centre,
                    d_max_error,
                    d_ratio,
                    8 * d_search.reach(),
                    frequency_sign(d_conjugate) }),
          d_input(4 * d_search.reach() + 65536,
                  shared.sent().polarisations(),
                  d_conjugate,
                  frame_lookahead::applies(settings)),
          warnings(d_follower.decoder().diagnostics())
    {
        if (d_follower.decoder().known().analytic->simulator.link_run().count > 0) {
            d_convention.start(make_search(true));
        }
        if (frame_lookahead::applies(settings)) {
            d_ahead.emplace(d_modem, settings, d_timing, d_follower.decoder().known());
        }
    }

    std::vector<packet>
    process(const cfloat* x, std::size_t count, bool last, bool patient)
    {
        std::vector<packet> packets;
        std::size_t done = 0;
        cut_off = false;
        do {
            const std::size_t taken =
                d_input.append(x + done * d_input.channels(), count - done);
            if (taken == 0 && done < count) {
                drop_work_before(HUGE_VAL); // because the samples move
                d_input.grow();
            }
            done += taken;
            d_status.samples += taken;
            d_ended = last && done == count;
            d_patient = patient || done < count;
            holding = false;
            while (d_header             ? read_packet(packets)
                   : !d_waiting.empty() ? read_header()
                                        : scan()) {
                checkpoint();
            }
            const double needed = settled();
            drop_work_before(needed);
            d_input.release(std::llround(needed - frame_decoder::lead * d_ratio) -
                            d_search.lead() -
                            8 * static_cast<std::int64_t>(signal_watch::bins));
        } while (done < count);
        if (last) {
            watch(d_input.end(), true);
            restart();
        }
        return packets;
    }

    void restart()
    {
        d_input.restart();
        d_watch.restart(0);
        d_follower.restart();
        if (d_ahead) {
            d_ahead->forget();
        }
        d_waiting.clear();
        d_search.restart();
        d_header.reset();
        d_scanned = 0;
        d_taken_until = d_frame_end = -HUGE_VAL;
        d_counter = {};
        d_wary = 0;
        d_successor = {};
        d_predicted.reset();
        d_said.clear();
    }

    void count_on_from(const engine& earlier)
    {
        d_status = earlier.d_status;
        d_counter = earlier.d_counter;
        d_counter.expect_repeats();
    }

    double settled() const
    {
        const double oldest = d_header            ? d_start.start
                              : d_waiting.empty() ? HUGE_VAL
                                                  : d_waiting.front().where.start;
        return std::min(oldest, static_cast<double>(d_scanned));
    }

    std::size_t margin() const
    {
        return static_cast<std::size_t>(std::ceil(frame_margin * d_ratio));
    }

    receiver_status status() const
    {
        receiver_status now = d_status;
        const double hold = d_modem.parameters().continuous ? 2 : locked_frames;
        now.locked = d_header || static_cast<double>(d_input.end()) <
                                     d_frame_end + hold * d_timing.length({ 0 });
        return now;
    }

private:
    struct waiting {
        frame_decoder::position where;
        bool predicted; //!< by the last frame, and so decoded after it
        bool continued; //!< whether it starts from that frame's response
    };

    preamble_search make_search(bool reversed)
    {
        const matrix<cfloat> preamble = d_follower.decoder().received_preamble(reversed);
        return { { preamble.data(), preamble.cols(), preamble.rows() },
                 { d_ratio * static_cast<double>(d_modem.sent().grid().samples()),
                   d_follower.decoder().expected().band_edge(0.99) / d_ratio,
                   d_centre,
                   d_max_error,
                   static_cast<std::size_t>(d_timing.length({ 0 }) - d_timing.preamble() -
                                            d_timing.slack()) } };
    }

    void drop_work_before(double start)
    {
        if (d_ahead) {
            d_ahead->drop_before(start);
        }
    }

    bool has(double until) const
    {
        return d_ended || until <= static_cast<double>(d_input.end());
    }

    void warn(const diagnostic& warning)
    {
        if (warning && d_said.insert(warning.code).second) {
            warnings.push_back(warning);
        }
    }

    void watch(std::int64_t until, bool ended)
    {
        d_watch.observe(d_input, until, ended);
        // Packets that fail are bursts too, and have a warning of their own.
        if (const diagnostic warning = d_watch.take_warning();
            d_counter.failed() == 0 && d_said.count("fast_agc") == 0) {
            warn(warning);
        }
    }

    bool scan()
    {
        const auto expected = d_timing.expected_at(d_successor, d_scanned);
        if ((d_ended ? d_scanned + std::llround(d_timing.preamble())
                     : d_search.end_of(d_scanned, expected)) > d_input.end()) {
            return false;
        }
        const std::vector<frame_decoder::position> found =
            d_search.scan(d_input, d_scanned, expected);
        for (const frame_decoder::position& one : found) {
            d_waiting.push_back({ one, false, false });
        }
        warn(d_convention.scan(d_input, d_scanned, found));
        watch(d_scanned, false);
        d_scanned += d_search.hop();
        if (d_predicted) {
            d_waiting.push_back({ *std::exchange(d_predicted, {}), false, false });
        }
        return true;
    }

    bool read_header()
    {
        const waiting next = d_waiting.front();
        const double until = d_timing.header_end(next.where.start);
        if (!has(until)) {
            return false;
        }
        d_waiting.pop_front();
        if (next.where.start < d_taken_until ||
            until - d_timing.slack() > static_cast<double>(d_input.end())) {
            return true;
        }
        d_follower.observe(d_input, next.where, std::llround(until));
        d_status.launch_error_db = d_follower.launch_error_db();
        warn(d_follower.warning());
        if (d_ahead) {
            next.predicted ? d_ahead->forget()
                           : d_ahead->assume(d_follower.decoder().known());
            d_header = d_ahead->header_at(next.where);
        }
        const auto read = [&] {
            d_header = d_follower.decoder().read_header(
                d_input, next.where, std::llround(until), next.continued);
            return d_header.has_value();
        };
        if (!d_header && !read() && d_follower.catch_up()) {
            read();
        }
        if (!d_header && d_status.good == 0) {
            warn(d_follower.decoder().agc_warning());
        }
        if (d_header) {
            d_start = next.where;
            d_in_turn = next.predicted;
            d_successor = d_timing.successor(d_start, *d_header);
            d_taken_until = d_start.start + d_timing.preamble() / 2;
            d_second_attempt = d_pattern;
        }
        return true;
    }

    //! Returns the result of the attempt that is due, or nothing while the packet waits
    //! for others that could be decoded beside it.
    std::optional<frame_decoder::result> attempt(const frame_header& header, double until)
    {
        const auto arrived = static_cast<double>(d_input.end());
        if (!d_ahead || d_in_turn || d_second_attempt || d_counter.failed() > 0 ||
            until > arrived || header.length == frame_header::idle) {
            return d_follower.decoder().read_packet(
                d_input,
                d_start,
                header,
                std::llround(std::min(until, arrived)),
                d_second_attempt);
        }
        d_ahead->assume(d_follower.decoder().known());
        auto made = d_ahead->read_packet(d_follower.decoder(),
                                         d_search,
                                         d_input,
                                         { d_start, header },
                                         d_scanned,
                                         d_patient);
        holding = !made;
        return made;
    }

    //! Whether the frame's pilots are missing, and another burst begins in its first
    //! half. Decoding each of many such frames would take far longer than their samples
    //! last.
    bool is_overtaken(const frame_header& header, double end)
    {
        if (!d_follower.decoder().lacks_pilots(d_input, d_start, header)) {
            return false;
        }
        const double middle = (d_start.start + end) / 2;
        const auto inside = [&](const frame_decoder::position& one) {
            return one.start > d_start.start + d_timing.preamble() && one.start < middle;
        };
        bool found = std::any_of(d_waiting.begin(),
                                 d_waiting.end(),
                                 [&](const waiting& one) { return inside(one.where); });
        for (std::int64_t first = d_scanned;
             !found && static_cast<double>(d_search.end_of(first, {})) < middle;
             first += d_search.hop()) {
            const auto& starts = d_search.scan_ahead(d_input, first, {});
            found = std::any_of(starts.begin(), starts.end(), inside);
        }
        return found;
    }

    bool read_packet(std::vector<packet>& packets)
    {
        const frame_header header = d_header.value();
        const double end = d_start.start + d_timing.length(header);
        const double until = d_second_attempt
                                 ? end + frame_margin * d_ratio
                                 : d_timing.packet_end(d_start.start, header);
        if (!has(until)) {
            return false;
        }
        const bool idle = header.length == frame_header::idle;
        if (d_pattern && end - d_timing.slack() > static_cast<double>(d_input.end())) {
            cut_off = true;
            end_frame(end); // A capture of a looping waveform ends anywhere.
            return true;
        }
        // No code repairs a frame of which more than half is missing.
        const bool suspect =
            !d_pattern && (d_wary > 0 ? !d_second_attempt : d_second_attempt);
        if (!idle && !header.raw &&
            ((d_start.start + end) / 2 > static_cast<double>(d_input.end()) ||
             (suspect && is_overtaken(header, end)))) {
            fail(nullptr, end);
            return true;
        }
        std::optional<frame_decoder::result> attempted = attempt(header, until);
        if (!attempted) {
            return false;
        }
        frame_decoder::result& made = *attempted;
        if (header.raw && (!made.valid || made.next.start - d_timing.slack() >
                                              static_cast<double>(d_input.end()))) {
            cut_off = cut_off || made.valid;
            d_taken_until = -HUGE_VAL; // so that its mirror image is tried too
            d_header.reset();
            return true;
        }
        learn_from(made);
        if (!made.valid && !idle && !std::exchange(d_second_attempt, true)) {
            d_follower.catch_up(true);
            return true;
        }
        if (made.preview) {
            previews.push_back(std::move(*made.preview));
        }
        const auto sent = frame_header::of_pulses(header.raw_pulses() +
                                                  made.received.estimates.extra_pulses);
        const diagnostic mismatch = d_follower.check_fit(made.received.snr_db);
        warn(mismatch);
        d_status.snr_db = made.received.snr_db;
        d_status.evm_percent = made.received.evm_percent;
        d_status.frequency_error = made.received.estimates.frequency_error / d_ratio;
        if (!made.valid && !idle) {
            fail(&made.received.estimates, end);
            return true;
        }
        if (header.raw) {
            d_said.erase("signal_without_burst");
            for (const diagnostic& warning : made.received.estimates.diagnostics()) {
                warn(warning);
            }
        } else if (made.valid) {
            d_counter.count_good(made.received, d_status);
            // The warnings about the link hold although packets are good.
            d_said = { d_follower.warning().code, mismatch.code };
        }
        if (made.valid) {
            made.received.launch_error_db = d_status.launch_error_db;
            made.received.estimates.launch_error_db = d_follower.payload_launch_db();
            packets.push_back(std::move(made.received));
        }
        if (made.in_step) {
            d_taken_until = d_timing.earliest_after(made.next.start);
            d_scanned = std::max(d_scanned, d_timing.search_after(made.next.start));
        }
        if (d_modem.parameters().continuous) {
            predict(made, idle);
        }
        end_frame(header.raw ? d_start.start + d_timing.length(sent) : end);
        return true;
    }

    //! The decoder gets the evidence of the frames only once that matters, since the work
    //! that other threads have done ahead is then lost.
    void learn_from(const frame_decoder::result& made)
    {
        frame_decoder& decoder = d_follower.decoder();
        d_motions.add(made.evidence);
        decoder.learn(made.equalised,
                      !made.valid || d_motions.differs_from(decoder.known().motions)
                          ? d_motions
                          : decoder.known().motions);
    }

    //! In continuous mode, the next frame is where this one ends. The search's estimate
    //! is preferred, since other threads can know it in advance. But if the channel needs
    //! an equaliser, each frame is decoded in turn and refines that of the last.
    void predict(const frame_decoder::result& made, bool idle)
    {
        if (made.worth_continuing || idle ||
            made.next.start < static_cast<double>(d_scanned)) {
            d_waiting.push_front({ made.next, true, made.worth_continuing && d_in_turn });
        } else {
            d_predicted = made.next;
        }
    }

    void end_frame(double end)
    {
        d_header.reset();
        d_wary = std::max(d_wary - 1, 0);
        d_frame_end = end;
        d_watch.restart(std::llround(end));
    }

    void fail(const burst* estimates, double end)
    {
        end_frame(end);
        d_wary = wary_frames;
        d_counter.count_failed(d_status);
        if (end > static_cast<double>(d_input.end()) + d_timing.slack()) {
            cut_off = true;
            warn(diagnose("burst_cut_off",
                          "the stream ended within a burst, whose packet is lost; it was "
                          "cut off, or the transmitter's code has a higher rate"));
        } else if (estimates != nullptr && d_said.count("packets_fail") == 0 &&
                   (d_counter.failed() >= telling_failures ||
                    (d_ended && d_status.good == 0))) {
            // With the wrong code the frame has another length, so only the header shows
            // the SNR.
            frame_decoder& decoder = d_follower.decoder();
            decoder.read_header(d_input,
                                d_start,
                                std::llround(d_timing.header_end(d_start.start)),
                                false);
            const double snr_db = decoder.header_snr_db();
            warn(why_packets_fail(snr_db, *estimates, decoder.agc_warning()));
        }
    }

    modem d_modem;
    double d_ratio;
    bool d_conjugate;
    bool d_pattern;
    double d_centre; //!< the expected frequency
    double d_max_error;
    frame_timing d_timing;
    launch_follower d_follower;
    preamble_search d_search;
    convention_check d_convention;
    signal_watch d_watch;
    sample_history d_input;
    std::optional<frame_lookahead>
        d_ahead; //!< its threads must end before the input does

    std::int64_t d_scanned = 0;
    std::deque<waiting> d_waiting;
    double d_taken_until = -HUGE_VAL;     //!< no other frame can start before this
    std::optional<frame_header> d_header; //!< that of the frame being received
    frame_decoder::position d_start{};
    bool d_in_turn = false; //!< whether that frame was predicted
    frame_decoder::position d_successor{};
    std::optional<frame_decoder::position> d_predicted; //!< in case the search misses it
    motion_odds d_motions = channel_state::first_odds();
    double d_frame_end = -HUGE_VAL;
    int d_wary = 0; //!< how many more frames is_overtaken() checks
    bool d_second_attempt = false;
    bool d_ended = false;
    bool d_patient = false; //!< whether a complete frame may wait for more samples

    receiver_status d_status;
    packet_counter d_counter;
    std::set<std::string> d_said;

public:
    std::vector<diagnostic> warnings;
    std::vector<frame_preview> previews;
    bool holding = false;
    bool cut_off = false;
};

modem_receiver::modem_receiver(const modem& shared, const receiver_settings& settings)
    : d_tuner(
          std::make_unique<channel_tuner>(with_model(shared, settings.model), settings)),
      d_engine(std::make_unique<engine>(d_tuner->inner, d_tuner->settings))
{
}
modem_receiver::modem_receiver(modem_receiver&&) noexcept = default;
modem_receiver& modem_receiver::operator=(modem_receiver&&) noexcept = default;
modem_receiver::~modem_receiver() = default;

std::vector<packet>
modem_receiver::process(const cfloat* x, std::size_t samples, bool last)
{
    return pass(x, samples, last, false);
}

std::vector<packet> modem_receiver::process_in_batches(const cfloat* x,
                                                       std::size_t samples)
{
    return pass(x, samples, false, true);
}

std::vector<packet>
modem_receiver::pass(const cfloat* x, std::size_t samples, bool last, bool patient)
try {
    const std::size_t each = d_tuner->inner.sent().polarisations();
    std::vector<packet> all;
    std::size_t done = 0;
    do {
        const std::size_t count =
            std::min(samples - done, d_tuner->is_active() ? tuned_samples : SIZE_MAX);
        const cfloat* piece = x + done * each;
        const bool whole = (done += count) == samples;
        const std::vector<cfloat> tuned = d_tuner->is_active()
                                              ? d_tuner->pass(piece, count, last && whole)
                                              : std::vector<cfloat>();
        for (packet& one :
             d_engine->process(d_tuner->is_active() ? tuned.data() : piece,
                               d_tuner->is_active() ? tuned.size() / each : count,
                               last && whole,
                               patient || !whole)) {
            d_tuner->convert(all.emplace_back(std::move(one)));
        }
    } while (done < samples);
    return all;
} catch (...) {
    d_tuner->restart(); // An interrupted call ends the stream.
    d_engine->restart();
    throw;
}

double modem_receiver::rate_ratio() const { return d_tuner->ratio; }

bool modem_receiver::cut_off() const { return d_engine->cut_off; }

bool modem_receiver::holding() const { return d_engine->holding; }

std::size_t modem_receiver::margin() const
{
    return static_cast<std::size_t>(static_cast<double>(d_engine->margin()) *
                                    d_tuner->step());
}

std::uint64_t modem_receiver::settled() const
{
    return static_cast<std::uint64_t>(std::max(d_engine->settled(), 0.0) *
                                      d_tuner->step());
}

void modem_receiver::count_on_from(const modem_receiver& earlier)
{
    d_engine->count_on_from(*earlier.d_engine);
}

receiver_status modem_receiver::status() const
{
    return d_tuner->converted(d_engine->status());
}

std::vector<frame_preview> modem_receiver::take_previews()
{
    return std::exchange(d_engine->previews, {});
}

std::vector<diagnostic> modem_receiver::take_diagnostics()
{
    return std::exchange(d_engine->warnings, {});
}

} // namespace gr::nfdm
