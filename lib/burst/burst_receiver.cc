// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_receiver.h"

#include "kernels/flush_denormals.h"

#include <numeric>

namespace gr::nfdm {

burst_receiver::burst_receiver(const expected_burst& expected,
                               std::size_t longest,
                               pulse_decider decide)
    : d_expected(expected),
      d_format(expected.format),
      d_input(longest),
      d_preamble(expected),
      d_tracker(expected, std::move(decide)),
      d_leaks(std::max(d_format.pulse, d_preamble.length())),
      d_tones(expected.spectrum),
      d_clipping(expected.symbols.peak_amplitude()),
      d_response(front_end::bins),
      d_chirps(expected.chirps.size()),
      d_scratch(std::max(d_chirps.size(), d_format.pulse)),
      d_restored(d_scratch.size())
{
}

void burst_receiver::fit_preamble(alignment& radio)
{
    for (const bool correcting : { true, false }) {
        d_tracker.hold(radio, d_transmitter_image);
        d_tracker.restore(d_input, d_format.guard, d_chirps.size(), d_chirps.data());
        d_preamble.measure(d_chirps.data());
        if (correcting) {
            d_preamble.correct(radio);
        }
    }
    d_tracker.start(d_preamble);
}

void burst_receiver::add_leaks(const alignment& radio,
                               std::size_t first,
                               const cfloat* restored,
                               const cfloat* sent,
                               std::size_t count)
{
    const auto start = static_cast<double>(first);
    const double offset = 2 * pi * d_format.frequency_offset;
    d_leaks.add(restored,
                sent,
                count,
                { radio.gain,
                  radio.carrier(radio.position(start)),
                  radio.rate * (1 + radio.clock),
                  offset * start,
                  offset });
}

bool burst_receiver::apply_leaks(double noise_variance, const alignment& radio)
{
    const auto left = d_leaks.solve(
        std::max(noise_variance, harmless_noise * d_expected.symbols.mean_power()),
        d_transmitter_image != 0.0,
        d_format.pulse);
    // DC was seen through the equaliser.
    const auto dc_bin =
        static_cast<std::size_t>(std::lround(-radio.rate / (2 * pi) * equaliser::bins)) %
        equaliser::bins;
    const auto bounded = [](cdouble image) {
        return image / std::max(1.0, 2 * std::abs(image));
    };
    d_input.set_leaks(d_input.dc() + left.dc * cdouble(d_equaliser.channel(dc_bin)),
                      bounded(d_input.image() + left.receiver));
    d_transmitter_image = bounded(d_transmitter_image + left.transmitter);
    return left.large;
}

void burst_receiver::apply_filter(const alignment& radio)
{
    for (std::size_t k = 0; k < d_response.size(); ++k) {
        // Where the estimate gives way to its prior it may pass through a null, whose
        // inverse
        // would only raise the noise.
        const bool sounded = std::abs(signed_bin(k, equaliser::bins)) <
                                 0.47 * burst_format::sweep * equaliser::bins ||
                             d_expected.spectrum[k] > tone_notch::harmless_share / 30;
        const cfloat inverse = d_equaliser.inverse(k);
        d_response[k] = inverse * d_tones.response()[k] /
                        (sounded ? 1 : std::max(1.F, std::abs(inverse)));
    }
    d_input.set_filter(d_response, radio.rate);
}

//! Returns whether anything changed enough for another round.
bool burst_receiver::correct_preamble(const alignment& radio, bool first)
{
    const double harmless = harmless_noise * d_expected.symbols.mean_power();
    const std::vector<cfloat>& sent = d_expected.chirps;
    const std::size_t length = d_preamble.length();
    const auto& stretches = d_preamble.all();
    if (first) {
        for (std::size_t n = 0; n < sent.size(); ++n) {
            d_scratch[n] =
                d_chirps[n] - (stretches[n / length].sound
                                   ? sent[n]
                                   : cfloat(stretches[n / length].seen.gain) * sent[n]);
        }
        if (d_tones.search(
                d_scratch.data(), sent.size(), -radio.rate / (2 * pi), harmless)) {
            apply_filter(radio);
            return true;
        }
    }

    d_leaks.restart();
    for (std::size_t i = 0; i < stretches.size(); ++i) {
        if (stretches[i].sound) {
            add_leaks(radio,
                      d_format.guard + i * length,
                      &d_chirps[i * length],
                      &sent[i * length],
                      length);
        } else if (!stretches[i].present) { // so that it shows the equaliser no error
            std::copy_n(&sent[i * length], length, &d_chirps[i * length]);
        }
    }
    if (apply_leaks(d_preamble.noise_variance(), radio)) {
        return true;
    }

    d_equaliser.clear();
    const auto muted = static_cast<std::size_t>(d_preamble.muted());
    for (std::size_t end = sent.size(); end >= muted + equaliser::block;
         end -= std::min(equaliser::block,
                         std::max<std::size_t>(end - muted - equaliser::block, 1))) {
        for (std::size_t i = 0; i < equaliser::bins; ++i) {
            const std::size_t n = end + i - equaliser::block - equaliser::late;
            d_scratch[i] = n >= muted && n < sent.size() ? sent[n] : 0;
        }
        d_equaliser.add(&d_chirps[end - equaliser::block], d_scratch.data());
    }
    const bool changed = d_equaliser.update(d_tones.response(), harmless);
    if (d_equaliser.active()) {
        apply_filter(radio);
    }
    return changed;
}

//! Returns whether anything changed enough to decide the pulses again.
bool burst_receiver::correct_payload(const alignment& radio)
{
    const std::size_t length = d_format.pulse;
    const std::size_t preamble = d_format.preamble.size();
    const std::size_t end = std::min(
        d_format.payload(),
        (d_equaliser.active() ? training_blocks : test_blocks) * equaliser::block +
            2 * equaliser::late);
    d_equaliser.clear();
    for (std::size_t first = 0; first + equaliser::bins <= end;
         first += equaliser::block) {
        bool matched = true;
        for (std::size_t n = first; n < first + equaliser::bins;) {
            const std::size_t count =
                std::min(length - n % length, first + equaliser::bins - n);
            matched = matched && d_tracker.matched(n / length);
            std::copy_n(
                d_tracker.decided(n / length) + n % length, count, &d_scratch[n - first]);
            n += count;
        }
        if (matched) {
            d_tracker.restore(d_input,
                              preamble + first + equaliser::late,
                              equaliser::block,
                              d_restored.data());
            d_equaliser.add(d_restored.data(), d_scratch.data());
        }
    }

    // The preamble's part of the leaks' fit was applied, and still counts as evidence.
    d_leaks.settle();
    const std::size_t step = d_transmitter_image != 0.0 ? 1 : 4;
    for (std::size_t p = 0; p < d_format.pulses; p += step) {
        if (d_tracker.matched(p)) {
            const std::size_t first = preamble + p * length;
            d_tracker.restore(d_input, first, length, d_restored.data());
            add_leaks(d_tracker.near(static_cast<double>(first) +
                                     static_cast<double>(length) / 2),
                      first,
                      d_restored.data(),
                      d_tracker.decided(p),
                      length);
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

alignment burst_receiver::run(const sample_history& input, alignment radio, burst& out)
{
    const kernels::flush_denormals fast;
    d_input.start(input, radio);
    d_tones.restart();
    d_equaliser.restart();
    d_transmitter_image = 0;

    // A chirp's own mean is small, so the second one's is near the DC.
    cfloat* raw = d_scratch.data();
    d_input.read(
        static_cast<std::int64_t>(d_format.guard + d_format.chirp), d_format.chirp, raw);
    d_input.set_leaks(std::accumulate(raw, raw + d_format.chirp, cfloat()) /
                          static_cast<float>(d_format.chirp),
                      0);
    fit_preamble(radio);
    for (int round = 0; round < preamble_rounds; ++round) {
        const bool changed = correct_preamble(radio, round == 0);
        if (changed || d_equaliser.active() || d_transmitter_image != 0.0) {
            fit_preamble(radio);
        }
        if (!changed) {
            break;
        }
    }

    for (int round = 1;; ++round) {
        const bool plain =
            !d_expected.linked && !d_equaliser.active() && d_transmitter_image == 0.0;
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
        d_tracker.restore(d_input,
                          d_format.preamble.size() + first,
                          d_format.pulse,
                          &out.payload[first]);
    }
    d_wary = d_tracker.log_gain().steady() ? std::max(d_wary - 1, 0) : wary_bursts;
    report_carrier(out);
    report_pulses(out);
    report_distortion(radio, out);
    return d_tracker.near(static_cast<double>(d_format.samples()));
}

} // namespace gr::nfdm
