// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/burst_receiver.h"

#include "dsp/polarisations.h"
#include "kernels/flush_denormals.h"
#include "recovery/channel_filter.h"
#include "recovery/clip_detector.h"
#include "recovery/echo_estimator.h"
#include "recovery/iq_estimator.h"
#include "recovery/noise_colour.h"
#include "recovery/pmd_estimator.h"
#include "recovery/tone_notch.h"
#include "recovery/tracking_report.h"

namespace gr::nfdm {

pulse_decider tracking_decider(pipeline& detector, const modulation& symbols, bool linked)
{
    // In white noise the joint rule is slow with many bits per pulse, and the tracker
    // tolerates a few errors.
    const std::size_t rule =
        rule_index(linked || symbols.bits_per_pulse() <= 6 ? "joint" : "gaussian");
    detector.set_accuracy(std::nullopt);
    detector.prepare(rule, false);
    return [&detector, rule](const cfloat* x,
                             std::size_t pulses,
                             double noise,
                             const demodulator::outputs& out) {
        detector.set_noise_variance(noise);
        detector.run(rule, x, pulses, out);
    };
}

burst_receiver::burst_receiver(const expected_burst& expected,
                               std::size_t longest,
                               pulse_decider decide)
    : d_burst(expected, longest, std::move(decide))
{
    // An impairment that would bias the estimates of others is estimated before them.
    d_estimators.push_back(std::make_unique<tracking_report>(d_burst));
    d_estimators.push_back(std::make_unique<noise_colour>(d_burst));
    d_estimators.push_back(std::make_unique<clip_detector>(d_burst));
    d_estimators.push_back(std::make_unique<tone_notch>(d_burst));
    d_estimators.push_back(std::make_unique<channel_filter>(d_burst));
    d_estimators.push_back(std::make_unique<iq_estimator>(d_burst, iq_term::image));
    d_estimators.push_back(std::make_unique<iq_estimator>(d_burst, iq_term::skew));
    d_estimators.push_back(std::make_unique<pmd_estimator>(d_burst));
    d_estimators.push_back(std::make_unique<echo_estimator>(d_burst));
}

void burst_receiver::restore_preamble()
{
    d_burst.state.restart_tracking();
    d_burst.input.restore(
        d_burst.format.guard, 2 * d_burst.format.half, d_burst.received.data());
}

//! Refines the alignment and the polarisation axes from the preamble, and starts the
//! tracker from them.
void burst_receiver::fit_preamble()
{
    restore_preamble();
    d_burst.preamble.measure(d_burst.received.data());
    if (d_burst.format.polarisations > 1) {
        d_burst.state.axes =
            d_burst.state.axes * d_burst.preamble.mixing(d_burst.received.data(), true)
                                     .value_or(jones_matrix());
        d_burst.input.follow_state();
    }
    d_burst.preamble.correct(d_burst.state.radio);
    restore_preamble();
    d_burst.preamble.measure(d_burst.received.data());
    d_burst.pulses.start(d_burst.preamble);
}

//! Updates one estimator after the other, until one makes a large change. Returns whether
//! one did.
template <class Update>
bool burst_receiver::update_until_changed(Update update)
{
    const bool changed = std::any_of(d_estimators.begin(), d_estimators.end(), update);
    d_burst.input.follow_state();
    return changed;
}

//! The search decides on one channel whether I and Q are swapped. This tries both ways
//! on each channel, and leaves the preamble restored with the better one.
void burst_receiver::find_mirrored_channel()
{
    // A swapped preamble correlates with the expected one tens of times less.
    constexpr double clearly_better = 4;
    channel_state& state = d_burst.state;
    const auto swap = [&](std::size_t c) {
        state.opposite[c] = !state.opposite[c];
        state.dc[c] = std::conj(state.dc[c]);
    };
    const auto measure = [&] {
        d_burst.input.follow_state();
        restore_preamble();
        return d_burst.preamble.correlated_power(d_burst.received.data());
    };
    swap(0);
    swap(1);
    const auto swapped = measure();
    swap(0);
    swap(1);
    const auto as_acquired = measure();
    for (std::size_t c = 0; c < swapped.size(); ++c) {
        // A channel with a hundredth of the other's power holds no more than crosstalk.
        if (swapped[c] > clearly_better * as_acquired[c] &&
            swapped[c] > as_acquired[1 - c] / 100) {
            swap(c);
            measure();
            return;
        }
    }
}

void burst_receiver::begin(const sample_history& input,
                           const alignment& acquired,
                           bool continued)
{
    d_burst.state.restart(acquired, continued);
    d_burst.input.start(input);
    for (const auto& one : d_estimators) {
        one->start();
    }
    if (d_burst.format.polarisations > 1) {
        find_mirrored_channel();
        const auto axes = d_burst.preamble.mixing(d_burst.received.data(), false);
        d_burst.state.axes = axes.value_or(jones_matrix());
        d_burst.state.polarisation_missing = !axes;
        d_burst.input.follow_state();
    }
    fit_preamble();
}

void burst_receiver::learn_from_preamble()
{
    bool changed = true;
    for (int round = 0; changed && round < preamble_rounds; ++round) {
        changed = update_until_changed(
            [&](const auto& one) { return one->update_from_preamble(round == 0); });
        if (changed || d_burst.state.dispersive || d_burst.state.has_images()) {
            fit_preamble();
        }
    }
}

void burst_receiver::learn_from_payload()
{
    const bool linked = d_burst.expected.linked;
    for (int round = 1;; ++round) {
        const bool plain =
            !linked && !d_burst.state.dispersive && !d_burst.state.has_images();
        if (!(d_burst.pulses.needs_pilots() ? d_burst.pulses.interpolate(d_burst.preamble)
                                            : d_burst.pulses.follow(plain))) {
            fit_preamble();
            d_burst.pulses.follow(false);
        }
        if (!d_burst.format.plan.decisions && d_burst.pulses.suspects_fade()) {
            fit_preamble();
            d_burst.pulses.follow_fade(d_burst.preamble);
            return;
        }
        // After a link, the expected waveforms are correct only on average, which would
        // bias the estimators.
        if (linked || round == payload_rounds) {
            return;
        }
        for (const auto& one : d_estimators) {
            one->observe_payload();
        }
        if (!update_until_changed(
                [](const auto& one) { return one->update_from_payload(); }) &&
            (plain || round > 1)) {
            return;
        }
        fit_preamble();
    }
}

void burst_receiver::restore_pulses(std::size_t first, std::size_t count, cfloat* out)
{
    const kernels::flush_denormals fast;
    const burst_format& format = d_burst.format;
    const std::size_t each = format.polarisations;
    // On a steady channel, one alignment serves several short pulses.
    if (each == 1 && d_burst.state.steady()) {
        d_burst.input.restore(
            format.lead() + first * format.pulse, count * format.pulse, out);
        return;
    }
    for (std::size_t p = 0; p < count; ++p) {
        cfloat* pulse = out + p * format.pulse * each;
        d_burst.input.restore(format.lead() + (first + p) * format.pulse,
                              format.pulse,
                              each > 1 ? d_burst.restored.data() : pulse);
        if (each > 1) {
            interleave(d_burst.restored.data(), each, format.pulse, pulse);
        }
    }
}

alignment burst_receiver::run_briefly(const sample_history& input,
                                      const alignment& acquired,
                                      burst& out)
{
    const kernels::flush_denormals fast;
    begin(input, acquired, false);
    d_burst.pulses.follow(false);
    restore_pulses(0,
                   out.payload.size() / d_burst.expected.symbols.pulse_length(),
                   out.payload.data());
    d_estimators.front()->report(out);
    return d_burst.state.near(static_cast<double>(d_burst.format.samples()));
}

alignment burst_receiver::run(const sample_history& input,
                              const alignment& acquired,
                              burst& out,
                              bool continued)
{
    const kernels::flush_denormals fast;
    begin(input, acquired, continued);
    learn_from_preamble();
    learn_from_payload();
    restore_pulses(0,
                   out.payload.size() / d_burst.expected.symbols.pulse_length(),
                   out.payload.data());
    for (const auto& one : d_estimators) {
        one->report(out);
    }
    return d_burst.state.near(static_cast<double>(d_burst.format.samples()));
}

} // namespace gr::nfdm
