// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/tracker.h"

#include "kernels/flush_denormals.h"
#include "kernels/tile.h"
#include "support/numbers.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::nfdm {
tracker::tracker(const alphabet& symbols,
                 const burst_format& format,
                 pulse_decider decide)
    : d_format(format),
      d_mean_power(symbols.mean_power()),
      d_fit(std::max(format.pulse, format.preamble.size() / preamble_stretches)),
      d_clipping(symbols.peak_amplitude()),
      d_decide(std::move(decide)),
      d_longest_batch(symbols.psk() > 1 ? psk_batch : plain_batch),
      d_shaper(symbols),
      d_restored(std::max(format.preamble.size(),
                          std::min(format.pulses, kernels::tile_pulses) * format.pulse)),
      d_raw(format.pulse),
      d_bits(kernels::tile_pulses * d_shaper.bits())
{
}

double tracker::noise_variance() const
{
    return std::clamp(d_noise_sum / d_noise_samples, 1e-10 * d_mean_power, 1e30);
}

void tracker::fit_preamble(const sample_history& input, impairments& radio)
{
    const auto& sent = d_format.preamble;
    cfloat* restored = d_restored.data();
    input.read(radio.index(0), sent.size(), restored);
    radio.dc = std::accumulate(restored, restored + sent.size(), cfloat()) /
               static_cast<float>(sent.size());
    radio.dc = radio.mirrored ? std::conj(radio.dc) : radio.dc;

    d_resampler.restore(input, radio, 0, sent.size(), restored);
    cfloat overlap;
    cfloat energy;
    volk_32fc_x2_conjugate_dot_prod_32fc(&overlap, restored, sent.data(), sent.size());
    volk_32fc_x2_conjugate_dot_prod_32fc(&energy, sent.data(), sent.data(), sent.size());
    radio.gain = std::max<double>(std::abs(overlap) / energy.real(), 1e-20);
    radio.phase = std::arg(overlap);

    const std::size_t stretch = sent.size() / preamble_stretches;
    for (int iteration = 0; iteration < 4; ++iteration) {
        d_resampler.restore(input, radio, 0, sent.size(), restored);
        d_fit.fade(0);
        std::array<impairment_fit::comparison, preamble_stretches> seen{};
        for (std::size_t i = 0; i < seen.size(); ++i) {
            const std::size_t first = i * stretch;
            seen[i] =
                d_fit.compare(restored + first, &sent[first], stretch, first, radio);
            // After the first rounds, a stretch with a glitch in it is left out.
            if (iteration < 2 ||
                seen[i].error < glitch * d_error_power * static_cast<double>(stretch)) {
                d_fit.accept();
            }
        }
        d_fit.apply(radio);
        std::sort(
            seen.begin(), seen.end(), [](auto a, auto b) { return a.error < b.error; });
        const double usual = seen[seen.size() / 2].error;
        d_error_power = usual / static_cast<double>(stretch);
        d_noise_sum = d_noise_samples = 0;
        for (std::size_t i = 0;
             i == 0 || (i < seen.size() && seen[i].error <= glitch * usual);
             ++i) {
            d_noise_sum += seen[i].in_band * static_cast<double>(stretch);
            d_noise_samples += static_cast<double>(stretch);
        }
    }
}

void tracker::fit_batch(const sample_history& input,
                        impairments& radio,
                        std::size_t first,
                        std::size_t pulses)
{
    const std::size_t count = std::min(pulses, kernels::tile_pulses);
    const std::size_t length = d_format.pulse;
    const auto start_of = [&](std::size_t i) {
        return d_format.preamble.size() + (first + i * pulses / count) * length;
    };
    for (std::size_t i = 0; i < count; ++i) {
        d_resampler.restore(input, radio, start_of(i), length, &d_restored[i * length]);
    }
    d_decide(d_restored.data(), count, noise_variance(), d_bits.data());

    const auto samples = static_cast<double>(length);
    const double noise_bound =
        d_error_power * (match_margin * samples + match_deviations * std::sqrt(samples));
    for (std::size_t i = 0; i < count; ++i) {
        const cfloat* restored = &d_restored[i * length];
        const cfloat* sent = d_shaper.shape(d_bits.data() + i * d_shaper.bits());
        const auto seen = d_fit.compare(restored, sent, length, start_of(i), radio);
        const bool matches = seen.error < noise_bound + match_share * seen.sent;
        if (matches) {
            d_fit.accept();
            ++d_matched;
        }
        if (seen.in_band < noise_variance() * (1 + noise_gate / std::sqrt(samples))) {
            d_noise_sum += seen.in_band * samples;
            d_noise_samples += samples;
        }
        if (first == 0) {
            input.read(
                radio.index(static_cast<double>(start_of(i))), length, d_raw.data());
            d_clipping.see_raw(d_raw.data(), length);
            if (matches) {
                d_clipping.see_pulse(restored, sent, length);
            }
        }
    }
    d_examined += count;
    d_fit.apply(radio);
}

void tracker::run(const sample_history& input, impairments& radio, burst& out)
{
    const kernels::flush_denormals fast;
    fit_preamble(input, radio);
    out.start = static_cast<double>(radio.origin) + radio.delay;
    out.phase = std::remainder(radio.carrier(radio.delay), 2 * pi);
    d_clipping.restart();
    d_examined = d_matched = 0;

    // Batches begin short, while the rates are still uncertain.
    std::size_t batch = kernels::tile_pulses;
    for (std::size_t first = 0; first < d_format.pulses;
         batch = std::min(4 * batch, d_longest_batch)) {
        const std::size_t pulses = std::min(batch, d_format.pulses - first);
        const std::size_t matched_before = d_matched;
        fit_batch(input, radio, first, pulses);
        d_fit.fade(d_matched > matched_before ? fading : 1);
        d_resampler.restore(input,
                            radio,
                            d_format.preamble.size() + first * d_format.pulse,
                            pulses * d_format.pulse,
                            &out.payload[first * d_format.pulse]);
        first += pulses;
    }

    out.gain = radio.gain;
    out.frequency_error =
        radio.rate / (2 * pi) - d_format.frequency_offset / (1 + radio.clock);
    out.clock_error_ppm = radio.clock * 1e6;
    out.dc = radio.mirrored ? std::conj(radio.dc) : radio.dc;
    out.noise_variance = noise_variance();
    out.snr_db = 10 * std::log10(d_mean_power / out.noise_variance);
    out.matched = static_cast<double>(d_matched) / static_cast<double>(d_examined);
    out.mirrored = radio.mirrored;
    out.clipped = d_clipping.clipped(out.noise_variance);
}

} // namespace gr::nfdm
