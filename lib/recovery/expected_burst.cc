// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/expected_burst.h"

#include "channel/fiber_stream.h"
#include "dsp/in_band_power.h"
#include "dsp/polarisations.h"
#include "kernels/filter.h"
#include "modulation/shaper.h"
#include "recovery/front_end.h"

#include <gnuradio/nfdm/propagate.h>

#include <numeric>
#include <string_view>

namespace gr::nfdm {

comparison
compare(const planar_run& restored, const planar_run& expected, std::size_t lag)
{
    const auto size = [](cdouble z) { return std::sqrt(std::norm(z)); };
    std::array<cdouble, 6> sums{};
    for (std::size_t p = 0; p < expected.polarisations; ++p) {
        kernels::add_correlations(expected[p], restored[p], expected.count, lag, sums);
    }
    comparison seen;
    seen.energy = sums[0].real();
    seen.error = sums[1].real();
    if (seen.energy > 0) {
        seen.gain = sums[2] / seen.energy;
        seen.error = std::max(seen.error - std::norm(seen.gain) * seen.energy, 0.0);
    }
    if (seen.energy > 0 && lag > 0 && seen.gain != 0.0) {
        // Near its peak, the magnitude of the cross-correlation is a parabola with the
        // same width as the pulse's autocorrelation.
        const double drop = seen.energy - size(sums[3]);
        const double tilt = size(sums[4]) - size(sums[5]);
        seen.delay = static_cast<double>(lag) * tilt / (4 * size(seen.gain) * drop);
        seen.slope = 2 * drop / static_cast<double>(lag * lag);
    }
    return seen;
}

double noise_in(const planar_run& restored, const planar_run& expected)
{
    double sum = 0;
    for (std::size_t p = 0; p < restored.polarisations; ++p) {
        sum += in_band_power(restored[p], expected[p], restored.count);
    }
    return sum / static_cast<double>(restored.polarisations);
}

planar_run expected_burst::pulse(const std::uint8_t* bits) const
{
    const std::size_t count = symbols.bits_per_pulse();
    const std::size_t row =
        std::hash<std::string_view>()({ reinterpret_cast<const char*>(bits), count }) %
        d_kept.rows();
    std::uint8_t* const known = d_kept_bits.data() + row * count;
    if (count == 0 || !std::equal(bits, bits + count, known)) {
        const cfloat* made = d_pulse(bits, d_made.data());
        if (made != d_made.data() && format.polarisations == 1) {
            return as_pulse(made); // The model keeps it.
        }
        for (std::size_t p = 0; p < format.polarisations; ++p) {
            take_polarisation(made,
                              format.polarisations,
                              p,
                              format.pulse,
                              &d_kept(row, p * format.pulse));
        }
        std::copy_n(bits, count, known);
    }
    return as_pulse(&d_kept(row, 0));
}

namespace {

//! The kept waveforms have about this many values together, which stay in the cache.
constexpr std::size_t kept_values = 32768;
constexpr std::size_t least_kept_pulses = 16;

//! Returns the power of an error's projection onto the conjugate of the expected samples.
double
error_along_image(const planar_run& arrived, const planar_run& expected, cdouble gain)
{
    cdouble sum;
    for (std::size_t p = 0; p < expected.polarisations; ++p) {
        for (std::size_t n = 0; n < expected.count; ++n) {
            sum += cdouble(expected[p][n]) *
                   (cdouble(arrived[p][n]) - gain * cdouble(expected[p][n]));
        }
    }
    return std::norm(sum) / (overlap(expected, expected).real() + 1e-30);
}

} // namespace

expected_burst::expected_burst(const channel_model& channel,
                               const burst_format& agreed,
                               const std::optional<link_scatter>& known)
    : link_scatter(known.value_or(link_scatter())),
      format(agreed),
      symbols(channel.sent),
      linked(channel.fiber),
      link_variance(channel.link_variance()),
      blind(blind_phase::of(symbols)),
      phase_order(blind ? blind_phase::phase_order : channel.phase_order()),
      preamble(format.arriving),
      spectrum(front_end::bins),
      d_pulse(channel.expected_pulses()),
      d_kept(std::max(kept_values / symbols.pulse_length(), least_kept_pulses),
             symbols.pulse_length()),
      d_kept_bits(d_kept.rows(), symbols.bits_per_pulse()),
      d_made(symbols.pulse_length())
{
    constexpr std::uint8_t no_bit = 2;
    std::fill_n(d_kept_bits.data(), d_kept_bits.rows() * d_kept_bits.cols(), no_bit);
    survey_pulses();
    if (linked && fiber_stream::affordable(
                      *channel.fiber, symbols.grid(), symbols.peak_amplitude())) {
        const auto arrived =
            channel.simulator.deliver(format.preamble, false, default_accuracy);
        for (std::size_t p = 0; p < format.polarisations; ++p) {
            take_polarisation(&arrived[format.guard * format.polarisations],
                              format.polarisations,
                              p,
                              2 * format.half,
                              &preamble[p * 2 * format.half]);
        }
    }
    if (!known && channel.simulator.link_run().count > 0) {
        measure_jitter(channel.simulator.link_run());
        if (format.sweep == 0) {
            measure_preamble_jitter(channel);
        }
    }
    kernels::multiply(preamble.data(), preamble.data(), preamble.size(), preamble_gain);
}

//! Sends copies of the preamble with the link's noise.
void expected_burst::measure_preamble_jitter(const channel_model& channel)
{
    // This many pulses give the mean gain to a twentieth of one pulse's standard
    // deviation.
    constexpr std::size_t enough_pulses = 512;
    // One preamble's jitter exceeds the mean by this factor about once in twenty.
    constexpr double margin = 1.4;
    const std::size_t copies = ceil_div(
        std::min(enough_pulses, channel.simulator.affordable_pulses()) * format.pulse,
        format.lead());
    std::vector<cfloat> x;
    for (std::size_t copy = 0; copy < copies; ++copy) {
        x.insert(x.end(), format.preamble.begin(), format.preamble.end());
    }
    x = channel.simulator.deliver(std::move(x), true);
    const planar_run expected = as_preamble(preamble.data());
    const std::size_t length = format.lead() / burst_format::segments;
    std::vector<cfloat> scratch(preamble.size());
    cdouble sum;
    double size = 0;
    double noise = 0;
    double along_image = 0;
    for (std::size_t copy = 0; copy < copies; ++copy) {
        const planar_run arrived = as_preamble(planar(&x[copy * preamble.size()],
                                                      format.polarisations,
                                                      format.lead(),
                                                      scratch.data()));
        for (std::size_t first = 0; first < format.lead(); first += length) {
            const cdouble gain =
                compare(arrived.part(first, length), expected.part(first, length), 0)
                    .gain;
            sum += gain;
            size += std::abs(gain);
            noise += noise_in(arrived.part(first, length), expected.part(first, length));
            along_image += error_along_image(
                arrived.part(first, length), expected.part(first, length), gain);
        }
    }
    const auto count = static_cast<double>(copies * burst_format::segments);
    // A wrong image costs a whole burst, and the jitter's tails are heavier than a
    // Gaussian's.
    constexpr double image_margin = 2;
    image_noise = image_margin * along_image / count;
    preamble_jitter = margin * std::max(noise / count - link_variance, 0.0);
    preamble_gain = cfloat(std::polar(size / count, std::arg(sum)));
}

double expected_burst::band_edge(double share) const
{
    std::size_t k = 0;
    for (double sum = spectrum[0]; sum < share && 2 * k < spectrum.size();
         sum += spectrum[k] + spectrum[spectrum.size() - k]) {
        ++k;
    }
    return std::min((static_cast<double>(k) + 0.5) / static_cast<double>(spectrum.size()),
                    0.5);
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
    for (std::size_t draw = 0; draw < draws; ++draw) {
        random_bits(0, draw, bits.size(), bits.data());
        const planar_run drawn = pulse(bits.data());
        for (std::size_t p = 0; p < format.polarisations; ++p) {
            std::copy_n(drawn[p], samples, padded.data());
            transform.forward(padded, bins);
            for (std::size_t k = 0; k < size; ++k) {
                spectrum[(k * front_end::bins + size / 2) / size % front_end::bins] +=
                    std::norm(bins[k]);
            }
        }
        if (const double energy = overlap(drawn, drawn).real();
            format.polarisations > 1 && energy > 0) {
            const auto state = outer_product(drawn, drawn).stokes();
            for (std::size_t i = 0; i < state.size(); ++i) {
                // The lower limit keeps the errors of a barely observable angle from
                // being amplified. Such an angle is then tracked only weakly.
                observable[i] = std::max(observable[i] - std::norm(state[i] / energy) /
                                                             static_cast<double>(draws),
                                         0.5);
            }
        }
        // In single precision, the lag must be long enough for the correlation to drop by
        // a few parts in a thousand.
        const auto drop = [&] {
            const comparison own = compare(drawn, drawn, d_lag);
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
}

void expected_burst::measure_jitter(const known_pulses& run)
{
    std::vector<comparison> all;
    std::vector<cfloat> arrived(symbols.pulse_length());
    cdouble sum;
    for (std::size_t p = 0; p < run.count; ++p) {
        const planar_run expected = pulse(run.bits.data() + p * symbols.bits_per_pulse());
        if (const comparison seen =
                compare_pulse(as_pulse(planar(&run.x[p * arrived.size()],
                                              format.polarisations,
                                              format.pulse,
                                              arrived.data())),
                              expected);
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
    usual_gain =
        std::polar(std::exp(mean_of([](auto c) { return std::log(std::abs(c.gain)); })),
                   std::arg(sum));
    usual_delay = mean_of([](auto c) { return c.delay; });
    jitter = {
        mean_of([&](auto c) { return square(std::log(std::abs(c.gain / usual_gain))); }),
        mean_of([&](auto c) { return square(std::arg(c.gain / usual_gain)); }),
        mean_of([&](auto c) { return square(c.delay - usual_delay); }),
        mean_of([&](auto c) {
            return std::max(c.error - link_variance * static_cast<double>(arrived.size()),
                            0.0) /
                   c.energy;
        }),
        mean_of([&](auto c) {
            return (square(c.rotation[0]) + square(c.rotation[1]) +
                    square(c.rotation[2])) /
                   3;
        })
    };
    // Noise that raises a soliton's energy also advances its phase, so the gain explains
    // much of the phase.
    if (symbols.scheme().has_solitons() && jitter.gain > 0) {
        phase_by_gain = mean_of([&](auto c) {
                            const cdouble ratio = c.gain / usual_gain;
                            return std::log(std::abs(ratio)) * std::arg(ratio);
                        }) /
                        jitter.gain;
    }
    pulse_phase_jitter = jitter.phase - square(phase_by_gain) * jitter.gain;
}

comparison expected_burst::compare_pulse(const planar_run& restored,
                                         const planar_run& expected) const
{
    comparison seen = compare(restored, expected, d_lag);
    if (format.polarisations > 1 && seen.slope > 0) {
        const auto parts = outer_product(restored, expected).stokes();
        for (std::size_t i = 0; i < parts.size(); ++i) {
            seen.rotation[i] =
                (parts[i] / (seen.gain * seen.energy)).imag() / observable[i];
        }
    }
    seen.gain *= std::conj(usual_gain) / std::norm(usual_gain);
    if (const double size = std::abs(seen.gain); phase_by_gain != 0 && size > 0) {
        seen.gain *= std::polar(1.0, -phase_by_gain * std::log(size));
    }
    seen.delay -= usual_delay;
    return seen;
}

} // namespace gr::nfdm
