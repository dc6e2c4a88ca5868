// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/expected_burst.h"

#include "burst/front_end.h"
#include "channel/fiber_stream.h"
#include "kernels/filter.h"
#include "signal/shaper.h"

#include <gnuradio/nfdm/propagate.h>

#include <numeric>

namespace gr::nfdm {

comparison compare(const cfloat* restored,
                   const cfloat* expected,
                   std::size_t count,
                   std::size_t lag)
{
    const auto inner = [](const cfloat* a, const cfloat* b, std::size_t n) {
        return cdouble(kernels::overlap(a, b, n));
    };
    const auto size = [](cdouble z) { return std::sqrt(std::norm(z)); };
    comparison seen;
    seen.energy = inner(expected, expected, count).real();
    seen.error = inner(restored, restored, count).real();
    if (seen.energy > 0) {
        seen.gain = inner(expected, restored, count) / seen.energy;
        seen.error = std::max(seen.error - std::norm(seen.gain) * seen.energy, 0.0);
    }
    if (seen.energy > 0 && lag > 0 && seen.gain != 0.0) {
        // The correlation's size is a parabola about its peak, as wide as the pulse's
        // own.
        const double drop =
            seen.energy - size(inner(expected, expected + lag, count - lag));
        const double tilt = size(inner(expected, restored + lag, count - lag)) -
                            size(inner(expected + lag, restored, count - lag));
        seen.delay = static_cast<double>(lag) * tilt / (4 * size(seen.gain) * drop);
        seen.slope = 2 * drop / static_cast<double>(lag * lag);
    }
    return seen;
}

expected_burst::expected_burst(const simulated_channel& channel,
                               const burst_format& agreed)
    : format(agreed),
      symbols(channel.sent),
      linked(channel.fiber),
      link_variance(channel.link_variance()),
      phase_order(channel.phase_order()),
      chirps(format.chirps),
      spectrum(front_end::bins),
      d_pulse(channel.expected_pulses())
{
    survey_pulses();
    if (linked && fiber_stream::affordable(*channel.fiber, symbols.grid())) {
        const auto arrived =
            propagate(*channel.fiber, symbols.grid(), format.preamble, 0, false);
        std::copy_n(&arrived[format.guard], chirps.size(), chirps.begin());
    }
    if (channel.link_run().count > 0) {
        measure_jitter(channel.link_run());
    }
}

void expected_burst::survey_pulses()
{
    const std::size_t samples = format.pulse;
    const std::size_t size =
        std::max(front_end::bins, std::size_t{ 1 } << ceil_log2(samples));
    const std::size_t draws = std::clamp<std::size_t>(65536 / size, 4, 64);
    const fft<float> transform(size);
    fft<float>::buffer padded(size);
    fft<float>::buffer bins(size);
    std::vector<std::uint8_t> bits(symbols.bits_per_pulse());
    std::vector<cfloat> room(samples);
    for (std::size_t draw = 0; draw < draws; ++draw) {
        random_bits(0, draw, bits.size(), bits.data());
        std::copy_n(pulse(bits.data(), room.data()), samples, padded.data());
        transform.forward(padded, bins);
        for (std::size_t k = 0; k < size; ++k) {
            spectrum[(k * front_end::bins + size / 2) / size % front_end::bins] +=
                std::norm(bins[k]);
        }
        mean += cdouble(bins[0]) / static_cast<double>(draws * samples);
        // Single precision needs the correlation to drop by a few parts in a thousand.
        const auto drop = [&] {
            const comparison own = compare(padded.data(), padded.data(), samples, d_lag);
            return own.energy > 0
                       ? own.slope * static_cast<double>(d_lag * d_lag) / own.energy
                       : 1;
        };
        while (8 * d_lag < samples && drop() < 0.01) {
            d_lag *= 2;
        }
    }
    const double total = std::accumulate(spectrum.begin(), spectrum.end(), 1e-30);
    for (double& share : spectrum) {
        share /= total;
    }
    mean = phase_order > 1 ? 0 : mean;
}

void expected_burst::measure_jitter(const known_pulses& run)
{
    std::vector<comparison> all;
    std::vector<cfloat> room(format.pulse);
    cdouble sum;
    for (std::size_t p = 0; p < run.count; ++p) {
        const cfloat* expected =
            pulse(run.bits.data() + p * symbols.bits_per_pulse(), room.data());
        if (const comparison seen = compare_pulse(&run.x[p * format.pulse], expected);
            seen.slope > 0) {
            all.push_back(seen);
            sum += seen.gain;
        }
    }
    const auto mean_of = [&](auto value) {
        return std::accumulate(
            all.begin(), all.end(), 0.0, [&](double total, const comparison& c) {
                return total + value(c) / static_cast<double>(all.size());
            });
    };
    const auto square = [](double x) { return x * x; };
    d_usual_gain =
        std::polar(std::exp(mean_of([](auto c) { return std::log(std::abs(c.gain)); })),
                   std::arg(sum));
    d_usual_delay = mean_of([](auto c) { return c.delay; });
    jitter = { mean_of([&](auto c) {
                   return square(std::log(std::abs(c.gain / d_usual_gain)));
               }),
               mean_of([&](auto c) { return square(std::arg(c.gain / d_usual_gain)); }),
               mean_of([&](auto c) { return square(c.delay - d_usual_delay); }),
               mean_of([&](auto c) {
                   return std::max(c.error -
                                       link_variance * static_cast<double>(format.pulse),
                                   0.0) /
                          c.energy;
               }) };
}

comparison expected_burst::compare_pulse(const cfloat* restored,
                                         const cfloat* expected) const
{
    comparison seen = compare(restored, expected, format.pulse, d_lag);
    seen.gain *= std::conj(d_usual_gain) / std::norm(d_usual_gain);
    seen.delay -= d_usual_delay;
    return seen;
}

} // namespace gr::nfdm
