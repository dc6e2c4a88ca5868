// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/echo_estimator.h"

#include "dsp/rotate.h"
#include "recovery/tone_notch.h"

#include <numeric>

namespace gr::nfdm {
namespace {

//! A notch is reported only if more than this fraction of the pulses' energy lies near
//! DC. The recommended frequency_offset leaves far less there.
constexpr double notched_share = 0.05;
//! A null is at least 6 dB deep, whereas an echo of -12 dB makes dips of only 4.4 dB.
constexpr float null_depth = 0.25F;
//! An echo counts only if this share of its energy differs from the main path. Closer
//! ones would turn the response's errors into a large size.
constexpr double least_distinct = 0.1;
//! A notch leaves its errors near DC, so they show as more noise within the pulses' band
//! than outside it. Without a notch the two differ by about a tenth, and nearly every
//! pulse matches its decision. These limits detect a departure from that.
constexpr double harmed_noise = 1.5;
constexpr double harmed_matches = 0.9;

} // namespace

bool echo_estimator::update()
{
    if (!d_format.equalised) {
        return false;
    }
    const bool changed = d_equaliser.update(d_burst.harmless_noise());
    d_state.filter_revision += d_state.dispersive ? 1 : 0;
    return changed;
}

bool echo_estimator::update_from_preamble(bool /*first*/)
{
    const std::vector<cfloat>& sent = d_expected.preamble;
    const std::size_t length = d_burst.preamble.length();
    const std::size_t samples = 2 * d_format.half;
    // A segment that is missing is replaced by what was sent, so that it shows no error.
    for (std::size_t first = 0; first < sent.size(); first += length) {
        if (const auto& own = d_burst.preamble.all()[first % samples / length];
            !own.valid && !own.present) {
            std::copy_n(&sent[first], length, &d_burst.received[first]);
        }
    }
    d_equaliser.clear();
    const auto muted = static_cast<std::size_t>(d_burst.preamble.muted());
    // The blocks must not overlap, since noise that counts twice would pass for an echo.
    for (std::size_t end = samples, count = 0; end > muted; end -= count) {
        count = std::min(equaliser::block, end - muted);
        for (std::size_t i = 0; i < equaliser::bins * d_format.polarisations; ++i) {
            const std::size_t n =
                end + i % equaliser::bins - equaliser::block - equaliser::late;
            d_burst.scratch[i] =
                n >= muted && n < samples ? sent[i / equaliser::bins * samples + n] : 0;
        }
        d_equaliser.add(
            d_expected.as_preamble(d_burst.received.data()).part(end - count, count),
            { d_burst.scratch.data(), equaliser::bins, d_format.polarisations });
    }
    return update();
}

//! Adds one block to the equaliser, unless a pulse in it does not match its decision.
void echo_estimator::train_on_payload(std::size_t first)
{
    const std::size_t length = d_format.pulse;
    const std::size_t each = d_format.polarisations;
    for (std::size_t n = first; n < first + equaliser::bins;) {
        if (!d_burst.pulses.matched(n / length)) {
            return;
        }
        const std::size_t count =
            std::min(length - n % length, first + equaliser::bins - n);
        const planar_run pulse = d_burst.pulses.decided(n / length);
        for (std::size_t p = 0; p < each; ++p) {
            std::copy_n(pulse[p] + n % length,
                        count,
                        &d_burst.scratch[p * equaliser::bins + n - first]);
        }
        n += count;
    }
    const std::size_t start = d_format.lead() + first + equaliser::late;
    d_burst.input.restore(start, equaliser::block, d_burst.restored.data());
    // The filter acts before the tracked rotation is removed, so reapply that rotation.
    if (each > 1) {
        const auto rotation = jones_matrix::rotation(
            d_state.near(static_cast<double>(start) + equaliser::block / 2.0).rotation);
        kernels::mix(rotation,
                     d_burst.restored.data(),
                     &d_burst.restored[equaliser::block],
                     equaliser::block);
        kernels::mix(rotation,
                     d_burst.scratch.data(),
                     &d_burst.scratch[equaliser::bins],
                     equaliser::bins);
    }
    d_equaliser.add({ d_burst.restored.data(), equaliser::block, each },
                    { d_burst.scratch.data(), equaliser::bins, each });
}

void echo_estimator::observe_payload()
{
    const std::size_t end =
        std::min(d_format.payload(),
                 (d_state.dispersive ? training_blocks : test_blocks) * equaliser::block +
                     2 * equaliser::late);
    d_equaliser.clear();
    for (std::size_t first = 0; first + equaliser::bins <= end;
         first += equaliser::block) {
        train_on_payload(first);
    }
}

/*!
 * Returns the power of the strongest echo relative to the main path, and its delay.
 *
 * The pulses' band is too narrow to show an echo as a peak of the impulse response. So a
 * main path with a small delay and one echo are fitted to the frequency response, by
 * least squares with the pulses' spectrum as the weights.
 */
std::pair<double, double> echo_estimator::strongest_echo() const
{
    constexpr auto bins = static_cast<Eigen::Index>(equaliser::bins);
    const auto frequency = [](Eigen::Index k) {
        return signed_bin(k, equaliser::bins) / bins;
    };
    const auto column = [&](auto value) {
        return Eigen::VectorXcd(Eigen::VectorXcd::NullaryExpr(bins, [&](Eigen::Index k) {
            return std::sqrt(d_expected.spectrum[k]) * cdouble(value(k));
        }));
    };
    const Eigen::VectorXcd response =
        column([&](auto k) { return d_state.common_gain(k); });
    const Eigen::VectorXcd flat = column([](auto /*k*/) { return 1.0; });
    Eigen::VectorXcd tilt = column(frequency);
    tilt = (tilt - flat.dot(tilt) * flat).normalized();
    const cdouble mean = flat.dot(response);
    const Eigen::VectorXcd rest = response - mean * flat - tilt.dot(response) * tilt;
    const Eigen::VectorXcd step = Eigen::VectorXcd::NullaryExpr(
        bins, [&](Eigen::Index k) { return std::polar(1.0, -2 * pi * frequency(k)); });
    Eigen::VectorXcd path = column([&](auto k) {
        return std::polar(1.0, 2 * pi * frequency(k) * equaliser::early);
    });
    std::pair<double, double> best{ 0, 0 };
    double most_explained = 0;
    for (std::size_t tap = 0; tap < equaliser::taps;
         ++tap, path = path.cwiseProduct(step)) {
        const cdouble along = flat.dot(path);
        const double distinct = 1 - std::norm(along) - std::norm(tilt.dot(path));
        const cdouble size = path.dot(rest) / distinct;
        if (distinct > least_distinct && std::norm(size) * distinct > most_explained) {
            most_explained = std::norm(size) * distinct;
            best = { std::norm(size / (mean - size * along)),
                     static_cast<double>(tap) - equaliser::early };
        }
    }
    return best;
}

void echo_estimator::report(burst& out)
{
    const auto [power, delay] =
        d_state.dispersive ? strongest_echo() : std::pair(0.0, 0.0);
    out.echo_db = decibels(power);
    out.echo_delay = delay;
    float lowest = 1;
    float highest = 1;
    for (std::size_t k = 0; d_state.dispersive && k < equaliser::bins; ++k) {
        if (d_expected.spectrum[k] > 1.0 / equaliser::bins) { // the pulses' band
            lowest = std::min(lowest, std::norm(d_state.common_gain(k)));
            highest = std::max(highest, std::norm(d_state.common_gain(k)));
        }
    }
    out.ripple_db = decibels(highest / lowest);
    out.notched = !out.tone_in_band && has_notch(highest, out.matched);
}

//! Detects a notch at DC, from the equaliser's response or else from a dc_walk.
//! \param highest the channel's greatest power gain in the pulses' band
bool echo_estimator::has_notch(float highest, double matched)
{
    const double dc = -d_state.radio.rate / (2 * pi);
    if (tone_notch::share_near(d_expected, dc) <= notched_share) {
        return false;
    }
    if (d_burst.preamble.flat() &&
        std::norm(d_state.common_gain(channel_state::bin_at(dc))) <
            null_depth * highest) {
        return true;
    }
    // Without decisions, this is a second attempt at a packet that has failed.
    const bool harmed =
        !d_format.plan.decisions || matched < harmed_matches ||
        d_state.noise_variance >
            harmed_noise * d_burst.preamble.error_power() + d_expected.link_variance;
    return harmed && walk_at_dc().bounded();
}

dc_walk echo_estimator::walk_at_dc()
{
    const std::size_t length = d_format.pulse;
    cfloat* raw = d_burst.scratch.data();
    cfloat* model = d_burst.restored.data();
    dc_walk walk;
    for (std::size_t p = 0; p < d_format.pulses && d_burst.pulses.examined(p); ++p) {
        d_burst.input.read_raw(d_burst.position_of(p), length, raw, 0);
        kernels::unmix(raw, length, d_state.radio.mirrored, 0, 0);
        const planar_run decided = d_burst.pulses.decided(p);
        std::copy_n(decided[0], length * d_format.polarisations, model);
        if (d_format.polarisations > 1) {
            kernels::mix(d_state.axes, model, model + length, length);
        }
        rotate(model, model, length, 0, d_state.radio.rate);
        // The gain is fitted for each pulse, so that a lost carrier or silence is not
        // mistaken for a notch.
        const float energy = kernels::overlap(model, model, length).real();
        const cfloat gain =
            energy > 0 ? kernels::overlap(model, raw, length) / energy : 0;
        walk.add(std::accumulate(raw, raw + length, cfloat()),
                 gain * std::accumulate(model, model + length, cfloat()));
    }
    return walk;
}

} // namespace gr::nfdm
