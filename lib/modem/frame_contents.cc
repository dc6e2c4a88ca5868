// SPDX-License-Identifier: GPL-3.0-or-later
// These members of frame_decoder read a tracked frame: its header, and then its packet,
// its test pattern or its raw pulses.
#include "modem/frame_decoder.h"

#include "modem/convention.h"
#include "modem/test_pattern.h"
#include "recovery/agc_check.h"

namespace gr::nfdm {
namespace {

//! With the decoder's estimates as known pulses, the channel is tracked again this often.
constexpr int feedback_rounds = 2;
//! The channel filter measures the power of a mirror image to within this.
constexpr double mirror_db = 3;
//! The error vector is measured on this many blocks, which gives it to a few percent.
constexpr std::size_t error_blocks = 8;
//! Pulses of a hundred bits are like noise, so this many bits measure it as well.
constexpr std::size_t error_bits = 768;
//! Another burst's pulses resemble at most half of a frame's pilots, so of this many, a
//! quarter are then nearly sure to differ.
constexpr std::size_t probed_pilots = 8;
//! A header that cannot be decoded still counts as the expected one if this many of its
//! 126 bits agree. Chance does that once in 30 000 times.
constexpr std::size_t least_agreeing_bits = 86;
//! Chance gives one of the 2^30 headers this many once in 145 million times.
constexpr std::size_t sure_agreeing_bits = 109;
//! A bit with this LLR has half the entropy of an erased one.
constexpr float doubtful_llr = 2;
//! After a failure, one pulse in this many is decided again, which takes about as long as
//! the decoder did. Each further failure doubles the count.
constexpr std::size_t first_share = 16;

} // namespace

//! An equaliser removes part of the distortion that a model has learnt, but a channel may
//! also have echoes that the model lacks. So with a model, a failure is tried the other
//! way. If that saves a packet, its result says so, and the receiver keeps to it.
template <class Attempt>
bool frame_decoder::try_other_equaliser(Attempt succeeds)
{
    if (!d_modem.parameters().model) {
        return false;
    }
    d_format.equalised = !d_format.equalised;
    const bool worked = succeeds();
    d_format.equalised = d_format.equalised == worked;
    return worked;
}

//! Returns how many of a header's code bits have the sign of their LLR.
std::size_t frame_decoder::agreeing_bits(const frame_header& header) const
{
    const std::vector<float> llrs = d_layout.header_llrs(d_llrs);
    const std::vector<std::uint8_t> bits = encode_header(header);
    std::size_t agreeing = 0;
    for (std::size_t i = 0; i < bits.size(); ++i) {
        agreeing += (bits[i] != 0 ? llrs[i] : -llrs[i]) > 0 ? 1 : 0;
    }
    return agreeing;
}

//! Most headers can be read without any correction but the preamble's alignment. But a
//! continued frame must carry the equaliser on, and in continuous mode an idle one trains
//! it.
std::optional<frame_header> frame_decoder::read_header_quickly()
{
    if (!d_quick_rule || d_continued) {
        return std::nullopt;
    }
    d_format.plan.decisions = false;
    track(true);
    d_format.plan.decisions = true;
    compute_llrs(*d_quick_rule, 0, d_format.pulses, true);
    const auto header = decode_header(d_layout.header_llrs(d_llrs));
    const bool trains =
        header && header->length == frame_header::idle && d_modem.parameters().continuous;
    return header && !trains && agreeing_bits(*header) >= sure_agreeing_bits
               ? header
               : std::nullopt;
}

std::optional<frame_header> frame_decoder::read_header(const sample_history& input,
                                                       const position& start,
                                                       std::int64_t until,
                                                       bool continued)
{
    if (d_modem.raw_pulses() > 0) {
        return frame_header::of_pulses(d_modem.raw_pulses());
    }
    load_header(input, start, until);
    d_continued = continued;
    const auto is_valid = [&](const std::optional<frame_header>& read) {
        return read && !read->raw &&
               (read->length <= d_layout.max_bytes() ||
                read->length == frame_header::idle);
    };
    std::optional<frame_header> header = read_header_quickly();
    const auto attempt = [&] {
        restore();
        return is_valid(header = decode_header(d_layout.header_llrs(d_llrs)));
    };
    if (is_valid(header) || attempt() || try_other_equaliser(attempt)) {
        return header;
    }
    d_format.plan.decisions = false;
    return attempt() ? header : std::nullopt;
}

bool frame_decoder::lacks_pilots(const sample_history& input,
                                 const position& start,
                                 const frame_header& header)
{
    const std::size_t pulses =
        std::min(d_layout.header_pulses() + probed_pilots * frame_format::pilot_period,
                 d_layout.pulses(header) / 2);
    if (pulses < d_layout.header_pulses() + frame_format::pilot_period) {
        return false;
    }
    d_start = start;
    begin(pulses);
    load(input,
         std::min<std::int64_t>(
             input.end(),
             std::llround(start.start +
                          d_ratio * static_cast<double>(d_format.samples()))));
    d_format.plan = d_layout.plan(header, pulses);
    d_format.plan.decisions = false;
    track(!d_continued); // Brief tracking would discard the response.
    const std::size_t pilots =
        (pulses - d_layout.header_pulses()) / frame_format::pilot_period;
    return (1 - d_burst.matched) *
               static_cast<double>(d_layout.header_pulses() + pilots) >
           static_cast<double>(pilots) / 4;
}

diagnostic frame_decoder::agc_warning() const
{
    return d_expected.linked ? diagnostic()
                             : check_for_agc(d_receiver.value().preamble(),
                                             d_expected.preamble.data(),
                                             d_expected.preamble.size());
}

std::size_t frame_decoder::error_pulses() const
{
    return std::min(
        ceil_div(error_blocks * front_end::bins, d_format.pulse),
        ceil_div(error_bits, std::max<std::size_t>(d_modem.sent().bits_per_pulse(), 1)));
}

double frame_decoder::error_vector_percent()
{
    const std::size_t length = d_modem.sent().pulse_length();
    const std::size_t each = d_format.polarisations;
    const std::size_t pulses = std::min(d_format.pulses, error_pulses());
    const std::size_t count = std::max(pulses * d_format.pulse, front_end::bins);
    matrix<cfloat> error(each, count);
    matrix<cfloat> sent(each, count);
    for (std::size_t p = 0; p < pulses; ++p) {
        const planar_run pulse =
            d_expected.pulse(&d_format.plan.bits[p * d_modem.sent().bits_per_pulse()]);
        for (std::size_t c = 0; c < each; ++c) {
            for (std::size_t n = 0; n < d_format.pulse; ++n) {
                sent(c, p * d_format.pulse + n) = pulse[c][n];
                error(c, p * d_format.pulse + n) =
                    d_burst.payload[p * length + n * each + c] *
                        std::conj(d_format.plan.rotation(p)) -
                    pulse[c][n];
            }
        }
    }
    std::array<double, 2> powers{};
    const std::ptrdiff_t edge = std::lround(d_band_edge * front_end::bins);
    for (std::size_t which = 0; which < powers.size(); ++which) {
        d_spectra[which].clear();
        for (std::size_t c = 0; c < each; ++c) {
            for (std::size_t first = 0; first + front_end::bins <= count;
                 first += front_end::bins) {
                d_spectra[which].add(&(which == 0 ? error : sent)(c, first));
            }
        }
        for (std::ptrdiff_t k = -edge; k < edge; ++k) {
            powers[which] += d_spectra[which].density(k);
        }
    }
    return 100 * std::sqrt(powers[0] / (powers[1] + 1e-30));
}

//! Returns the data pulses, those with the least certain bits first.
std::vector<std::size_t> frame_decoder::pulses_by_doubt() const
{
    const std::size_t bits = d_modem.sent().bits_per_pulse();
    std::vector<std::size_t> order;
    std::vector<float> doubts(d_format.pulses);
    for (std::size_t p = 0; p < doubts.size(); ++p) {
        if (!d_format.plan.is_known(p)) {
            order.push_back(p);
            for (std::size_t bit = p * bits; bit < (p + 1) * bits; ++bit) {
                doubts[p] +=
                    1 / (doubtful_llr * doubtful_llr + d_llrs[bit] * d_llrs[bit]);
            }
        }
    }
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
        return doubts[a] > doubts[b];
    });
    return order;
}

//! Replaces the LLRs of some pulses of a steady frame by those of the final rule.
void frame_decoder::decide_again(const std::size_t* pulses, std::size_t count)
{
    const std::size_t length = d_modem.sent().pulse_length();
    const std::size_t bits = d_modem.sent().bits_per_pulse();
    d_run.resize(std::max(d_run.size(), count * length));
    for (std::size_t p = 0; p < count; ++p) {
        restore_pulses(pulses[p], 1, &d_run[p * length]);
    }
    std::vector<float> llrs(count * bits);
    d_detector.run(d_final_rule, d_run.data(), count, { nullptr, llrs.data() }, true);
    for (std::size_t p = 0; p < count; ++p) {
        std::copy_n(&llrs[p * bits], bits, &d_llrs[pulses[p] * bits]);
    }
}

//! Deciding the pulses for the tracker takes most of the time, and on a steady channel
//! the pilots alone do nearly as well. The final rule then decides only as many pulses
//! as the code needs.
std::optional<payload_code::decoded>
frame_decoder::decode_quickly(const frame_header& header)
{
    if (!d_quick_rule) {
        return std::nullopt;
    }
    d_format.plan.decisions = false;
    track();
    d_format.plan.decisions = true;
    if (!d_receiver.value().is_plain()) {
        return std::nullopt;
    }
    compute_llrs(*d_quick_rule, d_layout.header_pulses(), d_format.pulses - 1, true);
    std::vector<ldpc_code::decoded> progress;
    std::vector<std::size_t> order;
    for (std::size_t done = 0;;) {
        if (auto found = d_layout.code.decode(
                header, d_layout.packet_llrs(d_llrs, header.length), &progress);
            found.data) {
            return found;
        }
        if (done == 0 && d_quick_rule != d_final_rule) {
            order = pulses_by_doubt();
        }
        if (done == order.size()) {
            return std::nullopt;
        }
        const std::size_t count =
            std::min(std::max({ done, order.size() / first_share, kernels::tile_pulses }),
                     order.size() - done);
        decide_again(&order[done], count);
        done += count;
    }
}

payload_code::decoded frame_decoder::decode(const frame_header& header, bool thorough)
{
    std::optional<payload_code::decoded> best =
        thorough ? std::nullopt : decode_quickly(header);
    if (best) {
        return std::move(*best);
    }
    const auto attempt = [&] {
        restore();
        payload_code::decoded found =
            d_layout.code.decode(header, d_layout.packet_llrs(d_llrs, header.length));
        if (!best || found.data || found.valid_words >= best->valid_words) {
            best = std::move(found);
        }
        return best->data.has_value();
    };
    if (!attempt() && thorough && !try_other_equaliser(attempt)) {
        // Wrong decisions may have misled the tracker, so it tries the pilots alone. Then
        // it takes the decoder's estimates, which are better than the detector's
        // decisions.
        d_format.plan.decisions = false;
        for (int round = 0; !attempt() && round < feedback_rounds; ++round) {
            d_layout.enter(best.value().bits, d_format.plan);
        }
    }
    return std::move(best).value();
}

//! Returns the first pulses of the last restore() that are neither header nor pilots.
std::vector<cfloat> frame_decoder::data_pulses(std::size_t count)
{
    const std::size_t length = d_modem.sent().pulse_length();
    std::vector<cfloat> pulses(count * length);
    for (std::size_t p = 0, done = 0; done < count; ++p) {
        if (!d_format.plan.is_known(p)) {
            restore_pulses(p, 1, &pulses[length * done++]);
        }
    }
    return pulses;
}

frame_preview frame_decoder::preview(const frame_header& header)
{
    d_format.plan.known = d_layout.plan(header).known;
    const std::size_t count =
        std::min(d_layout.data_pulses(header), frame_preview::most_pulses);
    frame_preview made{ blank_detection(d_modem.sent(), count, true),
                        d_burst.noise_variance };
    d_detector.run(
        d_final_rule, data_pulses(count).data(), count, outputs_into(made.pulses));
    return made;
}

//! Tracks a frame of raw pulses, and returns its header unless it is no such frame.
std::optional<frame_header> frame_decoder::check_raw_header(const frame_header& expected)
{
    restore(d_layout.header_pulses());
    const std::size_t agreeing = agreeing_bits(expected);
    if (agreeing == frame_header::code_bits || d_modem.sent().bits_per_pulse() == 0) {
        return expected;
    }
    if (const auto header = decode_header(d_layout.header_llrs(d_llrs))) {
        return header->raw && header->raw_pulses() > 0 ? header : std::nullopt;
    }
    // These faults leave the preamble, but can spoil every decision.
    return agreeing >= least_agreeing_bits || d_burst.clipped || d_burst.notched ||
                   d_burst.polarisation_missing
               ? std::optional(expected)
               : std::nullopt;
}

//! Decides a test pattern's data pulses by each rule. Only the header and the pilots help
//! the tracker.
void frame_decoder::measure_pattern(const frame_header& header, packet& out)
{
    restore(0);
    const std::size_t length = d_modem.sent().pulse_length();
    const std::size_t bits = d_modem.sent().bits_per_pulse();
    const std::vector<cfloat>& pulses = out.estimates.payload =
        data_pulses(d_layout.data_pulses(header));
    if (d_settings.prbs) {
        out.data = pattern_packet(*d_settings.prbs, header);
    } else if (const auto& sent = d_settings.sent.value();
               header.number < sent.size() &&
               sent[header.number].size() == header.length) {
        out.data = sent[header.number];
    } else {
        return;
    }
    const std::vector<std::uint8_t> known = d_format.plan.known;
    d_layout.enter(d_layout.code.encode(header, out.data.data()), d_format.plan);
    for (std::size_t p = 0; p < known.size(); ++p) {
        if (known[p] == 0) {
            std::copy_n(
                &d_format.plan.bits[p * bits], bits, std::back_inserter(out.sent_bits));
        }
    }
    for (const std::size_t rule : d_pattern_rules) {
        out.detections.push_back(
            blank_detection(d_modem.sent(), pulses.size() / length, true));
        d_detector.run(rule,
                       pulses.data(),
                       pulses.size() / length,
                       outputs_into(out.detections.back()));
    }
}

frame_decoder::result frame_decoder::read_packet(const sample_history& input,
                                                 const position& start,
                                                 const frame_header& header,
                                                 std::int64_t until,
                                                 bool thorough)
{
    result made;
    const bool idle = header.length == frame_header::idle;
    d_start = start;
    load(input, idle ? d_header_until : until);
    begin(d_layout.pulses(header));
    d_format.plan = d_layout.plan(header);
    frame_header actual = header;
    if (header.raw) {
        const auto found = check_raw_header(header);
        made.valid = found.has_value();
        actual = found.value_or(header);
        d_burst.extra_pulses = std::int64_t{ actual.raw_pulses() } - header.raw_pulses();
        made.in_step = d_burst.extra_pulses == 0 && d_receiver.value().ends_in_step();
        made.received.estimates.payload = data_pulses(
            made.valid ? std::min(actual.raw_pulses(), header.raw_pulses()) : 0);
    } else if (!idle && (d_settings.prbs || d_settings.sent)) {
        measure_pattern(header, made.received);
        made.valid = true;
    } else if (!idle) {
        payload_code::decoded found = decode(header, thorough);
        if (d_settings.previews && (found.data || thorough)) {
            made.preview = preview(header);
        }
        if (error_pulses() > d_layout.header_pulses()) {
            d_layout.enter(found.bits, d_format.plan, error_pulses());
        }
        made.valid = found.data.has_value();
        made.received.data = std::move(found.data).value_or(std::vector<std::uint8_t>());
    }
    made.received.evm_percent = header.raw ? NAN : error_vector_percent();
    made.received.number = header.number;
    made.received.snr_db = d_burst.snr_db;
    made.received.followed_launch_db = d_known.analytic->launch_error_db;
    const channel_state& state = d_receiver.value().state();
    made.equalised = d_format.equalised;
    made.evidence = state.odds() - d_known.motions;
    // The polarisation axes are found anew for each frame, and the response depends on
    // them. With a link, read_preamble() discards the response.
    made.worth_continuing =
        d_format.polarisations == 1 && !d_expected.linked && state.has_memory();

    burst& estimates = made.received.estimates;
    std::vector<cfloat> own = std::move(estimates.payload);
    std::vector<cfloat> kept = std::exchange(d_burst.payload, {});
    estimates = d_burst;
    estimates.payload = std::move(own);
    d_burst.payload = std::move(kept);
    estimates.start = static_cast<double>(d_origin) + estimates.start * d_ratio;
    estimates.frequency_error += d_shift * d_ratio;
    if (is_conjugate(d_modem.parameters().convention)) {
        conjugate_estimates(estimates);
    }
    // A real signal's mirror image is as strong as the signal, and is no neighbour.
    if (d_modem.parameters().real) {
        estimates.neighbour_db =
            estimates.neighbour_db > mirror_db ? estimates.neighbour_db : -100;
    }
    const std::size_t samples = std::min(d_format.samples(), d_layout.samples(actual));
    const double end =
        static_cast<double>(d_end.origin) + d_end.position(static_cast<double>(samples));
    made.next = { static_cast<double>(d_origin) + end * d_ratio,
                  d_end.rate / (2 * pi * d_ratio) + d_shift,
                  d_start.mirrored };
    made.received.end = made.next.start;
    return made;
}

} // namespace gr::nfdm
