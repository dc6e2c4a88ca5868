// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/frame_decoder.h"

#include "dsp/convert_rate.h"
#include "dsp/polarisations.h"
#include "modem/convention.h"
#include "modem/test_pattern.h"
#include "modulation/scheme.h"

#include <utility>

namespace gr::nfdm {
namespace {

//! The rate converter's passband must hold this share of the pulses' energy.
constexpr double least_passed_share = 0.995;
//! The errors of the estimates act like noise of this share of the signal's power.
constexpr double least_noise = 1e-4;
//! A gain that varies by less than this to either side hardly changes the LLRs.
constexpr double least_fade_db = 0.5;
//! A joint rule that can take this many times as long as the Gaussian one is tried
//! second.
constexpr double slow_rule_ratio = 4;

burst_format format_of(const modem& shared, const channel_model& analytic)
{
    const frame_format& layout = shared.format();
    const channel_model::pulse_maker arriving = analytic.expected_pulses();
    std::vector<cfloat> scratch(shared.sent().pulse_length());
    std::vector<cfloat> made = layout.preamble(
        [&](const std::uint8_t* bits) { return arriving(bits, scratch.data()); });
    const std::vector<cfloat> interleaved = made;
    planar(interleaved.data(),
           shared.sent().polarisations(),
           layout.preamble_samples(),
           made.data());
    return { shared.sent().polarisations(),
             shared.sent().grid().samples(),
             layout.header_pulses(),
             frequency_sign(is_conjugate(shared.parameters().convention)) *
                 shared.parameters().frequency_offset,
             layout.preamble_samples() / 2,
             layout.preamble(),
             made };
}

} // namespace

frame_decoder::knowledge frame_decoder::knowledge::at(const modem& shared,
                                                      double launch_db)
{
    // A model with a launch error was trained behind this receiver, and so behind its
    // equaliser.
    const auto& trained = shared.parameters().model;
    return { model_of(shared.sent(), shared.parameters().link, std::nullopt, launch_db),
             std::nullopt,
             !trained || trained->launch_error_db() || shared.raw_pulses() > 0,
             channel_state::first_odds() };
}

frame_decoder::frame_decoder(const modem& shared,
                             const receiver_settings& settings,
                             knowledge known)
    : d_modem(shared),
      d_layout(d_modem.format()),
      d_ratio(require_range("rate_ratio", settings.rate_ratio, 1.0 / 64, 16)),
      d_known(std::move(known)),
      d_deciding(shared.parameters().model ? model_of(shared.sent(),
                                                      shared.parameters().link,
                                                      shared.parameters().model)
                                           : d_known.analytic),
      d_detector(*d_deciding, settings.threads),
      d_final_rule(rule_index("joint")),
      d_settings(settings),
      d_format(format_of(shared, *d_known.analytic)),
      d_expected(*d_known.analytic, d_format, d_known.scatter),
      d_band_edge(d_expected.band_edge(0.99)),
      d_frame(d_format.samples(), d_format.polarisations),
      d_spectra{ periodogram(front_end::bins), periodogram(front_end::bins) }
{
    const double needed =
        (std::abs(d_format.frequency_offset) + d_expected.band_edge(least_passed_share)) /
        rate_converter::passband;
    if (d_ratio < std::min(needed, 1.0)) {
        refuse("rate_ratio is {:g}, but the signal and its frequency_offset need {:.3g} "
               "or more",
               d_ratio,
               std::min(needed, 1.0));
    }
    if (d_ratio != 1) {
        d_converter.emplace(d_ratio, d_format.polarisations);
    }
    d_known.scatter = static_cast<const link_scatter&>(d_expected);
    // One thread takes as many pulses as stay in its cache. Several need long runs to
    // share.
    d_run_pulses = settings.threads > 1 ? SIZE_MAX / 2 : 2 * kernels::tile_pulses;
    d_detector.set_accuracy(std::nullopt);
    d_detector.prepare(d_final_rule, shared.raw_pulses() == 0);
    if (!shared.parameters().model && !d_expected.linked && shared.raw_pulses() == 0 &&
        !settings.prbs && !settings.sent) {
        const std::size_t plain = rule_index("gaussian");
        d_quick_rule =
            d_detector.cost_of(d_final_rule) > slow_rule_ratio * d_detector.cost_of(plain)
                ? plain
                : d_final_rule;
        d_detector.prepare(*d_quick_rule, true);
    }
    if (settings.prbs || settings.sent) {
        pattern_packet(settings.prbs.value_or(7), { 0, 0 }); // refuses an unknown order
        for (const std::string& name : settings.rules) {
            d_pattern_rules.push_back(rule_index(name));
            d_detector.prepare(d_pattern_rules.back(), true);
        }
    }
    reserve(d_layout.pulses({ 0 }));
}

matrix<cfloat> frame_decoder::received_preamble(bool reversed)
{
    const std::size_t each = d_format.polarisations;
    const std::size_t count = d_format.lead();
    std::vector<cfloat> interleaved(count * each);
    interleave(d_expected.preamble.data(), each, count, interleaved.data());
    if (reversed) {
        interleaved = d_format.preamble;
        conjugate_all(interleaved.data(), interleaved.size());
        interleaved = d_known.analytic->simulator.deliver(interleaved, false);
    }
    sample_history sent(count, each, reversed);
    sent.append(interleaved.data(), count);
    std::optional<rate_converter> converter;
    if (d_converter) {
        converter.emplace(1 / d_ratio, each);
    }
    convert_rate(sent, 0, sent.end(), 0, converter, d_frame);
    matrix<cfloat> preamble(each, d_frame.end());
    for (std::size_t p = 0; p < each; ++p) {
        d_frame.read(0, preamble.cols(), &preamble(p, 0), p);
    }
    return preamble;
}

void frame_decoder::reserve(std::size_t pulses)
{
    if (pulses > d_capacity) {
        d_format.pulses =
            std::max(pulses,
                     std::min(2 * d_capacity,
                              d_layout.pulses(
                                  { static_cast<std::uint32_t>(d_layout.max_bytes()) })));
        const auto last = d_receiver ? std::optional(d_receiver->state()) : std::nullopt;
        d_capacity = 0; // in case there is no memory
        d_receiver.emplace(
            d_expected,
            d_format.samples() + d_format.samples() / 1000 + 2 * front_end::reach,
            tracking_decider(d_detector, d_modem.sent(), d_expected.linked));
        if (last) {
            d_receiver->state().continue_from(*last);
        }
        d_capacity = d_format.pulses;
    }
    d_format.pulses = pulses;
}

void frame_decoder::begin(std::size_t pulses)
{
    reserve(pulses);
    d_format.equalised = d_known.equalised;
    d_receiver.value().state().set_odds(d_known.motions);
}

void frame_decoder::load(const sample_history& input, std::int64_t until)
{
    // An oversampling receiver may hold the signal outside the transmitter's band.
    const bool outside =
        d_ratio > 1 &&
        std::abs(d_start.frequency) * d_ratio + d_band_edge > rate_converter::passband;
    d_shift = outside ? d_start.frequency - d_format.frequency_offset / d_ratio : 0;
    d_origin = static_cast<std::int64_t>(std::floor(d_start.start - lead * d_ratio));
    if (d_converter || !d_frame.borrow(input, d_origin, until)) {
        convert_rate(input,
                     d_origin,
                     until,
                     d_start.mirrored ? -d_shift : d_shift,
                     d_converter,
                     d_frame);
    }
}

//! Writes pulses of the last restore() as they were before the transmitter's rotation.
void frame_decoder::restore_pulses(std::size_t first, std::size_t count, cfloat* out)
{
    const std::size_t length = d_modem.sent().pulse_length();
    const std::size_t kept =
        std::clamp(d_burst.payload.size() / length, first, first + count);
    d_receiver.value().restore_pulses(
        kept, first + count - kept, out + (kept - first) * length);
    for (std::size_t p = first; p < first + count; ++p, out += length) {
        kernels::multiply(p < kept ? &d_burst.payload[p * length] : out,
                          out,
                          length,
                          std::conj(d_format.plan.rotation(p)));
    }
}

void frame_decoder::track(bool briefly)
{
    const double start = (d_start.start - static_cast<double>(d_origin)) / d_ratio;
    alignment radio;
    radio.origin = std::llround(start);
    radio.delay = start - static_cast<double>(radio.origin);
    radio.rate = 2 * pi * (d_start.frequency - d_shift) * d_ratio;
    radio.mirrored = d_start.mirrored;
    const std::size_t length = d_modem.sent().pulse_length();
    // The pulses after the first few are restored in short runs, which stay in the cache
    // until they are decided.
    const std::size_t kept =
        std::min(d_format.pulses, std::max(error_pulses(), kernels::tile_pulses));
    d_burst.payload.resize(kept * length);
    d_end = briefly ? d_receiver.value().run_briefly(d_frame, radio, d_burst)
                    : d_receiver.value().run(d_frame, radio, d_burst, d_continued);
}

void frame_decoder::compute_llrs(std::size_t rule,
                                 std::size_t from,
                                 std::size_t end,
                                 bool hasty)
{
    const std::size_t length = d_modem.sent().pulse_length();
    const std::size_t bits = d_modem.sent().bits_per_pulse();
    d_llrs.resize(d_format.pulses * bits);
    // In a fade, correcting the gain raises the noise, so each tile gets its own noise
    // variance.
    const bool fading = d_burst.gain_wander_db > least_fade_db;
    const std::size_t step = fading ? kernels::tile_pulses : d_run_pulses;
    for (std::size_t first = from; first < end; first += step) {
        const std::size_t count = std::min(step, end - first);
        d_run.resize(std::max(d_run.size(), count * length));
        restore_pulses(first, count, d_run.data());
        const double gain = d_receiver.value().relative_gain(
            static_cast<double>(d_format.lead()) +
            static_cast<double>((fading ? 2 * first + count : d_format.pulses) *
                                d_format.pulse) /
                2);
        d_detector.set_noise_variance(std::max(
            d_burst.noise_variance / gain, least_noise * d_modem.sent().mean_power()));
        d_detector.run(
            rule, d_run.data(), count, { nullptr, d_llrs.data() + first * bits }, hasty);
    }
}

void frame_decoder::load_header(const sample_history& input,
                                const position& start,
                                std::int64_t until)
{
    d_start = start;
    d_header_until = until;
    load(input, until);
    begin(d_layout.header_pulses());
    d_format.plan = d_layout.header_plan();
}

const cfloat* frame_decoder::read_preamble(const sample_history& input,
                                           const position& start,
                                           std::int64_t until)
{
    load_header(input, start, until);
    d_continued = d_format.plan.decisions = false;
    d_format.equalised = false;
    restore(0);
    return d_receiver.value().preamble();
}

} // namespace gr::nfdm
