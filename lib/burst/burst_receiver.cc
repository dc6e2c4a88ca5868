// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_receiver.h"

#include "kernels/flush_denormals.h"
#include "support/polarisations.h"

#include <numeric>

namespace gr::nfdm {

burst_receiver::burst_receiver(const expected_burst& expected,
                               std::size_t longest,
                               pulse_decider decide)
    : d_expected(expected),
      d_format(expected.format),
      d_input(longest, d_format.polarisations),
      d_preamble(expected),
      d_tracker(expected, std::move(decide)),
      d_leaks(std::max(d_format.pulse, d_preamble.length()), d_format.polarisations),
      d_tones(expected.spectrum),
      d_equaliser(d_format.polarisations),
      d_clipping(expected.symbols.peak_amplitude()),
      d_response(front_end::bins),
      d_chirps(expected.chirps.size()),
      d_scratch(std::max(d_chirps.size(), expected.symbols.pulse_length())),
      d_restored(d_scratch.size())
{
}

void burst_receiver::restore_chirps(const alignment& radio)
{
    d_tracker.hold(radio, d_transmitter_image);
    d_tracker.restore(d_input, d_format.guard, 2 * d_format.chirp, d_chirps.data());
}

void burst_receiver::fit_preamble(alignment& radio)
{
    for (const bool correcting : { true, false }) {
        restore_chirps(radio);
        d_preamble.measure(d_chirps.data());
        if (correcting && d_format.polarisations > 1) {
            d_input.set_axes(d_input.axes() * d_preamble.mixing(d_chirps.data(), true));
        }
        if (correcting) {
            d_preamble.correct(radio);
        }
    }
    d_tracker.start(d_preamble);
}

void burst_receiver::add_leaks(const alignment& radio,
                               std::size_t first,
                               const planar_run& restored,
                               const planar_run& sent)
{
    const auto start = static_cast<double>(first);
    const double offset = 2 * pi * d_format.frequency_offset;
    d_leaks.add(restored,
                sent,
                { radio.gain,
                  radio.carrier(radio.position(start)),
                  radio.rate * (1 + radio.clock),
                  offset * start,
                  offset,
                  d_input.axes() * jones_matrix::turn(radio.turn) });
}

bool burst_receiver::apply_leaks(double noise_variance, const alignment& radio)
{
    const auto left = d_leaks.solve(
        std::max(noise_variance, harmless_noise * d_expected.symbols.mean_power()),
        has_images(),
        d_format.pulse);
    // DC was seen through the equaliser.
    const std::size_t dc_bin = equaliser::bin_at(-radio.rate / (2 * pi));
    const jones dc =
        d_input.axes() * d_equaliser.channel(dc_bin) * d_input.axes().inverse() * left.dc;
    const auto bounded_sum = [](jones image, const jones& step) {
        for (std::size_t p = 0; p < image.size(); ++p) {
            image[p] += step[p];
            image[p] /= std::max(1.0, 2 * std::abs(image[p]));
        }
        return image;
    };
    d_input.set_leaks({ d_input.dc()[0] + dc[0], d_input.dc()[1] + dc[1] },
                      bounded_sum(d_input.image(), left.receiver));
    d_transmitter_image = bounded_sum(d_transmitter_image, left.transmitter);
    return left.large;
}

void burst_receiver::apply_filter(const alignment& radio)
{
    for (std::size_t k = 0; k < d_response.size(); ++k) {
        // Where the estimate gives way to its prior it may pass through a null, whose
        // inverse would only raise the noise.
        const bool sounded = std::abs(signed_bin(k, equaliser::bins)) <
                                 0.47 * burst_format::sweep * equaliser::bins ||
                             d_expected.spectrum[k] > tone_notch::harmless_share / 30;
        const jones_matrix inverse = d_equaliser.inverse(k);
        d_response[k] =
            inverse * (d_tones.response()[k] /
                       (sounded ? 1 : std::sqrt(std::max(1.0, inverse.power() / 2))));
    }
    d_input.set_filter(d_response, radio.rate);
}

//! Returns whether anything changed enough for another round.
bool burst_receiver::correct_preamble(const alignment& radio, bool first)
{
    const double harmless = harmless_noise * d_expected.symbols.mean_power();
    const std::vector<cfloat>& sent = d_expected.chirps;
    const std::size_t length = d_preamble.length();
    const std::size_t samples = 2 * d_format.chirp;
    const auto& stretches = d_preamble.all();
    if (first) {
        for (std::size_t n = 0; n < sent.size(); ++n) {
            const preamble_fit::stretch& own = stretches[n / length % stretches.size()];
            d_scratch[n] =
                d_chirps[n] - (own.sound ? sent[n] : cfloat(own.seen.gain) * sent[n]);
        }
        if (d_tones.search(d_expected.as_chirps(d_scratch.data()),
                           -radio.rate / (2 * pi),
                           harmless)) {
            apply_filter(radio);
            return true;
        }
    }

    d_leaks.restart();
    for (std::size_t i = 0; i < stretches.size(); ++i) {
        if (stretches[i].sound) {
            add_leaks(radio,
                      d_format.guard + i * length,
                      d_preamble.part_of(d_chirps.data(), i),
                      d_preamble.part_of(sent.data(), i));
        } else if (!stretches[i].present) { // so that it shows the equaliser no error
            for (std::size_t first_sample = i * length; first_sample < sent.size();
                 first_sample += samples) {
                std::copy_n(&sent[first_sample], length, &d_chirps[first_sample]);
            }
        }
    }
    if (apply_leaks(d_preamble.noise_variance(), radio)) {
        return true;
    }

    d_equaliser.clear();
    const auto muted = static_cast<std::size_t>(d_preamble.muted());
    for (std::size_t end = samples; end >= muted + equaliser::block;
         end -= std::min(equaliser::block,
                         std::max<std::size_t>(end - muted - equaliser::block, 1))) {
        for (std::size_t i = 0; i < equaliser::bins * d_format.polarisations; ++i) {
            const std::size_t n =
                end + i % equaliser::bins - equaliser::block - equaliser::late;
            d_scratch[i] =
                n >= muted && n < samples ? sent[i / equaliser::bins * samples + n] : 0;
        }
        d_equaliser.add(d_expected.as_chirps(d_chirps.data())
                            .part(end - equaliser::block, equaliser::block),
                        { d_scratch.data(), equaliser::bins, d_format.polarisations });
    }
    const bool changed = d_equaliser.update(d_tones.response(), harmless);
    if (d_equaliser.active()) {
        apply_filter(radio);
    }
    return changed;
}

//! Gives the equaliser one block, unless a pulse in it does not match.
void burst_receiver::train_on_payload(std::size_t first)
{
    const std::size_t length = d_format.pulse;
    const std::size_t each = d_format.polarisations;
    for (std::size_t n = first; n < first + equaliser::bins;) {
        if (!d_tracker.matched(n / length)) {
            return;
        }
        const std::size_t count =
            std::min(length - n % length, first + equaliser::bins - n);
        const planar_run pulse = d_tracker.decided(n / length);
        for (std::size_t p = 0; p < each; ++p) {
            std::copy_n(pulse[p] + n % length,
                        count,
                        &d_scratch[p * equaliser::bins + n - first]);
        }
        n += count;
    }
    const std::size_t start = d_format.lead() + first + equaliser::late;
    d_tracker.restore(d_input, start, equaliser::block, d_restored.data());
    if (each > 1) { // the filter comes before the tracker's turn
        const auto turn = jones_matrix::turn(
            d_tracker.near(static_cast<double>(start) + equaliser::block / 2.0).turn);
        kernels::mix(
            turn, d_restored.data(), &d_restored[equaliser::block], equaliser::block);
        kernels::mix(
            turn, d_scratch.data(), &d_scratch[equaliser::bins], equaliser::bins);
    }
    d_equaliser.add({ d_restored.data(), equaliser::block, each },
                    { d_scratch.data(), equaliser::bins, each });
}

//! Returns whether anything changed enough to decide the pulses again.
bool burst_receiver::correct_payload(const alignment& radio)
{
    const std::size_t length = d_format.pulse;
    const std::size_t preamble = d_format.lead();
    const std::size_t end = std::min(
        d_format.payload(),
        (d_equaliser.active() ? training_blocks : test_blocks) * equaliser::block +
            2 * equaliser::late);
    d_equaliser.clear();
    for (std::size_t first = 0; first + equaliser::bins <= end;
         first += equaliser::block) {
        train_on_payload(first);
    }

    // The preamble's part of the leaks' fit was applied, and still counts as evidence.
    d_leaks.settle();
    const std::size_t step = has_images() ? 1 : 4;
    for (std::size_t p = 0, matches = 0; p < d_format.pulses; ++p) {
        if (d_tracker.matched(p) && matches++ % step == 0) {
            const std::size_t first = preamble + p * length;
            d_tracker.restore(d_input, first, length, d_restored.data());
            add_leaks(d_tracker.near(static_cast<double>(first) +
                                     static_cast<double>(length) / 2),
                      first,
                      d_expected.as_pulse(d_restored.data()),
                      d_tracker.decided(p));
        }
    }
    if (apply_leaks(d_tracker.noise_variance(), radio)) {
        return true;
    }
    const bool changed = d_equaliser.update(
        d_tones.response(), harmless_noise * d_expected.symbols.mean_power());
    if (d_equaliser.active()) {
        apply_filter(radio);
    }
    return changed;
}

void burst_receiver::start(const sample_history& input, const alignment& radio)
{
    d_input.start(input, radio);
    d_tones.restart();
    d_equaliser.restart();
    d_transmitter_image = {};
    // A chirp's own mean is small, so the second one's is near the DC.
    cfloat* raw = d_scratch.data();
    d_input.read(alignment(),
                 static_cast<std::int64_t>(d_format.guard + d_format.chirp),
                 d_format.chirp,
                 raw,
                 d_format.chirp);
    jones dc{};
    for (std::size_t c = 0; c < d_format.polarisations; ++c, raw += d_format.chirp) {
        dc[c] = std::accumulate(raw, raw + d_format.chirp, cfloat()) /
                static_cast<float>(d_format.chirp);
    }
    d_input.set_leaks(dc, {});
    if (d_format.polarisations > 1) {
        restore_chirps(radio);
        d_input.set_axes(d_preamble.mixing(d_chirps.data(), false));
    }
}

alignment burst_receiver::run(const sample_history& input, alignment radio, burst& out)
{
    const kernels::flush_denormals fast;
    start(input, radio);
    fit_preamble(radio);
    for (int round = 0; round < preamble_rounds; ++round) {
        const bool changed = correct_preamble(radio, round == 0);
        if (changed || d_equaliser.active() || has_images()) {
            fit_preamble(radio);
        }
        if (!changed) {
            break;
        }
    }

    for (int round = 1;; ++round) {
        const bool plain = !d_expected.linked && !d_equaliser.active() && !has_images();
        if (!d_tracker.follow(d_input, plain && d_wary == 0)) {
            fit_preamble(radio);
            d_tracker.follow(d_input, false);
        }
        // After a link the waveforms are right only on average, which would mislead the
        // equaliser.
        if (d_expected.linked || round == payload_rounds ||
            (!correct_payload(radio) && (plain || round > 1))) {
            break;
        }
        fit_preamble(radio);
    }
    for (std::size_t first = 0; first < d_format.payload(); first += d_format.pulse) {
        const std::size_t each = d_format.polarisations;
        cfloat* pulse = &out.payload[first * each];
        d_tracker.restore(d_input,
                          d_format.lead() + first,
                          d_format.pulse,
                          each > 1 ? d_restored.data() : pulse);
        if (each > 1) {
            interleave(d_restored.data(), each, d_format.pulse, pulse);
        }
    }
    d_wary = d_tracker.log_gain().steady() ? std::max(d_wary - 1, 0) : wary_bursts;
    report_carrier(out);
    report_pulses(out);
    report_distortion(radio, out);
    if (d_format.polarisations > 1) {
        report_polarisations(out);
    }
    return d_tracker.near(static_cast<double>(d_format.samples()));
}

} // namespace gr::nfdm
