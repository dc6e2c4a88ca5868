// SPDX-License-Identifier: GPL-3.0-or-later
// What a burst_receiver found, in the user's terms.
#include "burst/burst_receiver.h"
#include "burst/rotate.h"
#include "kernels/filter.h"
#include "support/polarisations.h"

#include <fmt/format.h>

#include <numeric>

namespace gr::nfdm {
namespace {

//! Estimates in dB give this where there is nothing.
constexpr double nothing_db = -100;

//! A notch counts if this share of the pulses' energy lies near it, and the advised
//! frequency_offset leaves far less there.
constexpr double notched_share = 0.05;
//! A null is 6 dB deep; an echo of -12 dB makes dips of 4.4 dB.
constexpr float null_depth = 0.25F;
//! The chirps pass a narrow notch almost whole, and so are cleaner than the pulses. Noise
//! alone makes the two levels differ by a tenth, and lets nearly every pulse match.
constexpr double harmed_noise = 1.5;
constexpr double harmed_matches = 0.9;

double decibels(double power) { return std::max(10 * std::log10(power), nothing_db); }

} // namespace

void burst_receiver::report_carrier(burst& out) const
{
    const auto length = static_cast<double>(d_format.samples());
    const alignment first = d_tracker.near(0);
    const alignment last = d_tracker.near(length);
    const double span = last.position(length) - first.position(0);
    out.start = static_cast<double>(first.origin) + first.position(0);
    out.phase = std::remainder(first.carrier(first.position(0)), 2 * pi);
    out.clock_error_ppm = (span / length - 1) * 1e6;
    out.frequency_error =
        ((last.carrier(last.position(length)) - first.carrier(first.position(0))) /
             (2 * pi) -
         d_format.frequency_offset * length) /
        span;
    out.frequency_drift = d_tracker.phase().curvature() / (2 * pi);
    out.linewidth = d_tracker.phase().walk() / (2 * pi);

    const auto [low, high] = d_tracker.log_gain().range();
    out.gain = first.gain * std::exp((low + high) / 2 - d_tracker.log_gain().at(0).first);
    out.gain_wander_db =
        d_tracker.log_gain().steady() ? 0 : decibels(std::exp(high - low));
    out.snr_db = decibels(d_expected.symbols.mean_power() / d_tracker.noise_variance());
    out.noise_variance =
        std::max(d_tracker.noise_variance() - d_expected.link_variance, 0.0);
    out.muted_samples = std::round(d_preamble.muted());
}

void burst_receiver::report_distortion(const alignment& radio, burst& out)
{
    out.mirrored = radio.mirrored;
    const auto larger = [](const jones& both) {
        return both[std::norm(both[1]) > std::norm(both[0]) ? 1 : 0];
    };
    out.dc = radio.mirrored ? std::conj(larger(d_input.dc())) : larger(d_input.dc());
    // With Q stronger than I by g, and turned by p, the image is
    // (1 - g e^jp) / (1 + g e^jp).
    const cdouble received = larger(d_input.image());
    const cdouble sent = larger(d_transmitter_image);
    const cdouble image =
        std::abs(received) > 2 * std::abs(sent) ? received
        : std::abs(sent) > 2 * std::abs(received)
            ? sent
            : std::polar(std::abs(received) + std::abs(sent), std::arg(received));
    const cdouble ratio = (1.0 - image) / (1.0 + image);
    out.iq_gain_db = decibels(std::norm(ratio));
    out.iq_phase_deg = std::arg(ratio) * 180 / pi;

    const tone_notch::tone& tone = d_tones.strongest();
    out.tone_db = decibels(tone.power / d_expected.symbols.mean_power());
    out.tone_frequency = tone.power > 0 ? tone.frequency + radio.rate / (2 * pi) : 0;
    out.tone_in_band = tone.power > 0 && !tone.removed;

    const equaliser::echo echo =
        d_equaliser.active() ? d_equaliser.strongest_echo() : equaliser::echo{ 0, 0 };
    out.echo_db = decibels(echo.size * echo.size);
    out.echo_delay = echo.delay;
    float lowest = 1;
    float highest = 1;
    for (std::size_t k = 0; d_equaliser.active() && k < equaliser::bins; ++k) {
        if (d_expected.spectrum[k] > 1.0 / equaliser::bins) { // the pulses' band
            lowest = std::min(lowest, std::norm(d_equaliser.gain(k)));
            highest = std::max(highest, std::norm(d_equaliser.gain(k)));
        }
    }
    out.ripple_db = decibels(highest / lowest);
    out.notched = !out.tone_in_band && has_notch(radio, highest, out.matched);
}

//! \param highest the channel's greatest power gain in the pulses' band
bool burst_receiver::has_notch(const alignment& radio, float highest, double matched)
{
    const double dc = -radio.rate / (2 * pi);
    if (d_tones.share_near(dc) <= notched_share || !d_preamble.level()) {
        return false;
    }
    if (std::norm(d_equaliser.gain(equaliser::bin_at(dc))) < null_depth * highest) {
        return true;
    }
    const bool harmed =
        matched < harmed_matches ||
        d_tracker.noise_variance() >
            harmed_noise * d_preamble.noise_variance() + d_expected.link_variance;
    return harmed && walk_at_dc(radio).bounded();
}

dc_walk burst_receiver::walk_at_dc(const alignment& radio)
{
    const std::size_t length = d_format.pulse;
    cfloat* raw = d_scratch.data();
    cfloat* model = d_restored.data();
    dc_walk walk;
    for (std::size_t p = 0; p < d_format.pulses && d_tracker.examined(p); ++p) {
        d_input.read_raw(place_of(p), length, raw, 0);
        kernels::unmix(raw, length, radio.mirrored, 0, 0);
        const planar_run decided = d_tracker.decided(p);
        std::copy_n(decided[0], length * d_format.polarisations, model);
        if (d_format.polarisations > 1) {
            kernels::mix(d_input.axes(), model, model + length, length);
        }
        rotate(model, model, length, 0, radio.rate);
        // Each pulse gives its own gain, so a lost carrier or silence shows no notch.
        const float energy = kernels::overlap(model, model, length).real();
        const cfloat gain =
            energy > 0 ? kernels::overlap(model, raw, length) / energy : 0;
        walk.add(std::accumulate(raw, raw + length, cfloat()),
                 gain * std::accumulate(model, model + length, cfloat()));
    }
    return walk;
}

std::int64_t burst_receiver::place_of(std::size_t pulse) const
{
    const auto time = static_cast<double>(d_format.lead() + pulse * d_format.pulse);
    return std::llround(d_tracker.near(time).position(time));
}

void burst_receiver::report_polarisations(burst& out) const
{
    // On the Poincare sphere, where a matrix and its negative are the same.
    const auto degrees = [](const jones_matrix& m) {
        const auto angles = m.special().turned_by();
        return std::abs(std::remainder(std::hypot(angles[0], angles[1], angles[2]), pi)) *
               360 / pi;
    };
    const auto turn_at = [&](std::size_t n) {
        return jones_matrix::turn(d_tracker.near(static_cast<double>(n)).turn);
    };
    const jones_matrix axes = d_input.axes() * d_equaliser.channel(0) * turn_at(0);
    out.polarisations = d_format.polarisations;
    out.rotation_deg = degrees(axes);
    out.rotation_drift_deg = degrees(turn_at(0).adjoint() * turn_at(d_format.samples()));
    out.pdl_db =
        decibels(std::exp(2 * std::acosh(std::max(axes.special().power() / 2, 1.0))));
    // Over a fiftieth of the rate, a delay of up to 25 samples turns them by less than
    // half a circle.
    constexpr std::size_t side = equaliser::bins / 100;
    out.dgd_samples =
        degrees(d_equaliser.channel(side) * d_equaliser.inverse(equaliser::bins - side)) /
        360 * equaliser::bins / (2 * side);
}

void burst_receiver::report_pulses(burst& out)
{
    const std::size_t length = d_format.pulse;
    std::size_t matched = 0;
    std::size_t examined = 0;
    std::size_t seen = 0;
    d_clipping.restart();
    for (std::size_t p = 0; p < d_format.pulses; ++p) {
        if (p < kernels::tile_pulses) {
            const std::size_t each = d_format.polarisations;
            for (std::size_t c = 0; c < each; ++c) {
                d_input.read_raw(place_of(p), length, d_scratch.data(), c);
                d_clipping.see_raw(d_scratch.data(), length);
            }
            if (d_tracker.matched(p) && !d_expected.linked) {
                d_clipping.see_pulse(
                    planar(
                        &out.payload[p * length * each], each, length, d_scratch.data()),
                    d_tracker.decided(p)[0],
                    length * each);
            }
        }
        matched += d_tracker.matched(p) ? 1 : 0;
        examined += d_tracker.examined(p) ? 1 : 0;
        seen = d_tracker.matched(p) && matched * 10 >= examined * 9 ? p + 1 : seen;
    }
    out.clipped = d_clipping.clipped(d_tracker.noise_variance());
    out.matched = static_cast<double>(matched) / static_cast<double>(examined);

    // Where nine in ten match, four that fail in a row are no chance.
    const bool stops = seen > 0 && seen + 4 <= d_format.pulses &&
                       !d_tracker.matched(seen) && !d_tracker.matched(seen + 1) &&
                       !d_tracker.matched(seen + 2) && !d_tracker.matched(seen + 3);
    out.extra_pulses = stops ? -static_cast<std::int64_t>(d_format.pulses - seen)
                       : seen == d_format.pulses && d_tracker.goes_on(d_input) ? 1
                                                                               : 0;
}

std::vector<std::string> burst::warnings() const
{
    std::vector<std::string> texts;
    if (notched) {
        texts.emplace_back(
            "the radio has a notch at DC, which takes out the middle of the solitons; "
            "give both ends a frequency_offset of 0.15 or more");
    }
    if (tone_in_band && tone_db > -snr_db - 15) {
        texts.push_back(
            fmt::format("a tone lies within the pulses' band, at {:.4f} of the sample "
                        "rate and {:+.0f} dB, and cannot be "
                        "removed; move the signal off it with frequency_offset",
                        tone_frequency,
                        tone_db));
    }
    if (extra_pulses > 0) {
        texts.emplace_back("pulses go on after the end of a burst, so the transmitter's "
                           "pulses_per_burst is larger than the receiver's");
    }
    if (extra_pulses < 0 && !notched) {
        texts.push_back(
            fmt::format("a burst's pulses stop {} short of its end, so the "
                        "transmitter's pulses_per_burst is smaller than "
                        "the receiver's, or samples were lost, or the gain jumped",
                        -extra_pulses));
    }
    return texts;
}

std::vector<std::string> burst_warnings::fresh(const burst& found)
{
    std::vector<std::string> texts;
    for (const std::string& text : found.warnings()) {
        const std::string kind = text.substr(0, text.find_first_of("-0123456789"));
        if (std::find(d_said.begin(), d_said.end(), kind) == d_said.end()) {
            d_said.push_back(kind);
            texts.push_back(text);
        }
    }
    return texts;
}

} // namespace gr::nfdm
