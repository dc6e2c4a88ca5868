// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/stages.h"
#include "dsp/correlate.h"
#include "dsp/polarisations.h"
#include "dsp/resampler.h"
#include "kernels/noise.h"
#include "support/require.h"

// Within this file the samples are I + jQ, which is the conjugate of the library's field.
// A part that is ideal is an empty stage.

namespace gr::nfdm {
namespace {

//! The received peaks may exceed the launched ones, as where solitons meet.
constexpr double adc_headroom = 1.5;

//! Returns parts in a row, which see I + jQ.
channel_stage link_end(std::vector<channel_stage> parts)
{
    return [parts = std::move(parts)](std::vector<cfloat>& x, bool last) {
        conjugate_all(x.data(), x.size());
        for (const channel_stage& part : parts) {
            if (part) {
                part(x, last);
            }
        }
        conjugate_all(x.data(), x.size());
    };
}

template <class Function>
channel_stage pointwise(Function function)
{
    return [function](std::vector<cfloat>& x, bool /*last*/) {
        std::transform(x.begin(), x.end(), x.begin(), function);
    };
}

//! The samples that pass through one end of a link.
struct sample_format {
    double rate;
    std::size_t polarisations;
};

//! Samples the signal at another rate, quantises and clips I and Q, and returns to the
//! first rate.
channel_stage converter(sample_format given,
                        const char* name,
                        double rate_hz,
                        std::int64_t bits,
                        double full_scale)
{
    if (rate_hz == 0 && bits == 0) {
        return {};
    }
    // Faster sampling than this changes only the quantisation noise, which is then
    // negligible.
    constexpr double most_ratio = 64;
    const double rate = require_range(
        name, rate_hz > 0 ? rate_hz : given.rate, given.rate / most_ratio, HUGE_VAL);
    std::optional<resampler> there;
    std::optional<resampler> back;
    if (const double ratio = std::min(rate / given.rate, most_ratio); ratio != 1) {
        there.emplace(1 / ratio, given.polarisations);
        back.emplace(ratio, given.polarisations);
    }
    const double levels = std::ldexp(1, static_cast<int>(bits) - 1); // on each side of 0
    const auto quantised = [=](double value) {
        const double level =
            std::clamp(std::floor(value / full_scale * levels), -levels, levels - 1);
        return static_cast<float>((level + 0.5) / levels * full_scale);
    };
    return [=, owed = std::size_t{ 0 }](std::vector<cfloat>& x, bool last) mutable {
        owed += x.size();
        x = there ? there->pass(x, last) : std::move(x);
        for (std::size_t n = 0; bits > 0 && n < x.size(); ++n) {
            x[n] = { quantised(x[n].real()), quantised(x[n].imag()) };
        }
        x = back ? back->pass(x, last) : std::move(x);
        x.resize(last ? owed : x.size());
        owed -= x.size();
    };
}

//! Returns the taps of a Gaussian low-pass filter, whose impulse response has this rms
//! width and this delay, in samples.
std::vector<float> gaussian_taps(double width, double delay, std::size_t reach)
{
    // Above this frequency the response falls to zero, which keeps a fractional delay
    // short.
    constexpr double edge = 0.4;
    const std::size_t points = 4 * reach;
    std::vector<float> taps(2 * reach);
    for (std::size_t tap = 0; tap < taps.size(); ++tap) {
        const double age = static_cast<double>(reach) - static_cast<double>(tap);
        double sum = 0;
        for (std::size_t k = 0; k < points; ++k) {
            const double f =
                (static_cast<double>(k) + 0.5) / static_cast<double>(2 * points);
            const double gain =
                std::exp(-2 * std::pow(pi * width * f, 2)) *
                std::pow(std::cos(pi / 2 * std::max(f - edge, 0.0) / (0.5 - edge)), 2) /
                static_cast<double>(points);
            sum += gain * std::cos(2 * pi * f * (age - delay));
        }
        taps[tap] = static_cast<float>(sum);
    }
    return taps;
}

//! A Gaussian low-pass filter without delay, which also delays Q against I.
channel_stage analogue_filter(sample_format given,
                              const std::string& end,
                              double bandwidth_hz,
                              double skew_ps)
{
    if (bandwidth_hz == 0 && skew_ps == 0) {
        return {};
    }
    // These limits keep the filter within about two thousand taps.
    const double least_hz = bandwidth_hz > 0 ? 1e-3 * given.rate : 0;
    const double most_skew = 256e12 / given.rate;
    const double bandwidth =
        require_range((end + "_bandwidth_hz").c_str(), bandwidth_hz, least_hz, HUGE_VAL) /
        given.rate;
    const double skew =
        require_range((end + "_skew_ps").c_str(), skew_ps, -most_skew, most_skew) *
        1e-12 * given.rate;
    const double width =
        bandwidth > 0 ? std::sqrt(std::log(2)) / (2 * pi * bandwidth) : 0;
    // The fall at the band's edge needs this many taps on each side, for an error of
    // 1e-4.
    constexpr double least_reach = 48;
    const auto reach = 8 * static_cast<std::size_t>(
                               std::ceil((least_reach + 5 * width + std::abs(skew)) / 8));
    const std::vector<float> i_taps = gaussian_taps(width, 0, reach);
    const std::vector<float> q_taps = gaussian_taps(width, skew, reach);
    const std::size_t each = given.polarisations;
    std::vector<std::vector<cfloat>> held(each, std::vector<cfloat>(reach));
    return [=](std::vector<cfloat>& x, bool last) mutable {
        const std::size_t count = x.size() / each;
        const std::size_t total = held[0].size() + count + (last ? reach : 0);
        const std::size_t ready = total - std::min(total, 2 * reach);
        std::vector<cfloat> y(ready * each);
        for (std::size_t p = 0; p < each; ++p) {
            std::vector<cfloat>& own = held[p];
            const std::size_t before = own.size();
            own.resize(total);
            take_polarisation(x.data(), each, p, count, own.data() + before);
            for (std::size_t n = 0; n < ready; ++n) {
                y[n * each + p] = {
                    kernels::weighted_sum(&own[n], i_taps.data(), 2 * reach).real(),
                    kernels::weighted_sum(&own[n], q_taps.data(), 2 * reach).imag()
                };
            }
            own.erase(own.begin(), own.begin() + static_cast<std::ptrdiff_t>(ready));
        }
        x = std::move(y);
    };
}

//! A phase that rises at the laser's offset, and follows a random walk.
channel_stage
laser(sample_format given, double linewidth_hz, double offset_hz, receiver_noise noise)
{
    if (linewidth_hz == 0 && offset_hz == 0) {
        return {};
    }
    require_range("frequency_offset_hz", offset_hz, -0.4 * given.rate, 0.4 * given.rate);
    const double linewidth = linewidth_hz / given.rate;
    const double frequency = offset_hz / given.rate;
    const std::size_t each = given.polarisations;
    return [=, phase = 0.0](std::vector<cfloat>& x, bool /*last*/) mutable {
        // Each step has the variance 2 pi linewidth, and is the real part of a complex
        // noise.
        std::vector<cfloat> steps(x.size() / each);
        noise.add(steps.data(), steps.data(), steps.size(), 4 * pi * linewidth);
        for (std::size_t n = 0; n < steps.size(); ++n) {
            const cfloat factor = std::polar(1.F, static_cast<float>(phase));
            for (std::size_t p = 0; p < each; ++p) {
                x[n * each + p] = product(x[n * each + p], factor);
            }
            phase = std::remainder(phase + steps[n].real() + 2 * pi * frequency, 2 * pi);
        }
    };
}

cfloat imbalance(double gain_db, double phase_deg)
{
    return cfloat(std::polar(std::pow(10, gain_db / 20), phase_deg * pi / 180));
}

sample_format format_of(double sample_rate, const typical_signal& signal)
{
    return { require_range("sample_rate", sample_rate, 1e-3, 1e15),
             signal.polarisations };
}

} // namespace

channel_stage transmitter_stage(const channel_settings& settings,
                                double sample_rate,
                                const typical_signal& signal)
{
    const transceiver_parameters& p = settings.transceiver.value().parameters();
    const sample_format given = format_of(sample_rate, signal);
    const auto angle = static_cast<float>(pi / 2 * p.drive / signal.peak);
    const auto driven = [angle](cfloat x) {
        return cfloat(std::sin(angle * x.real()), std::sin(angle * x.imag())) / angle;
    };
    const cfloat q =
        cfloat(j) * imbalance(p.transmit_iq_gain_db, p.transmit_iq_phase_deg);
    std::vector<channel_stage> parts{
        converter(given, "dac_rate_hz", p.dac_rate_hz, p.dac_bits, signal.peak),
        analogue_filter(given, "transmit", p.transmit_bandwidth_hz, p.transmit_skew_ps),
        angle > 0 ? pointwise(driven) : channel_stage(),
        pointwise([q](cfloat x) { return x.real() + q * x.imag(); })
    };
    // As on a bench, the power is set after the modulator, whatever that has lost. A copy
    // of the parts measures that loss.
    std::vector<cfloat> launched = signal.samples;
    link_end(parts)(launched, true);
    const auto gain = static_cast<float>(
        std::sqrt((energy_of(signal.samples) + 1e-30) / (energy_of(launched) + 1e-30)) *
        std::pow(10, p.launch_error_db / 20));
    const receiver_noise walk(settings.seed, random_stream::transmit_laser);
    parts.push_back(laser(given, p.linewidth_hz, 0, walk));
    parts.push_back(pointwise([gain](cfloat x) { return gain * x; }));
    return link_end(std::move(parts));
}

channel_stage receiver_stage(const channel_settings& settings,
                             double sample_rate,
                             const typical_signal& signal)
{
    const transceiver& hardware = settings.transceiver.value();
    const transceiver_parameters& p = hardware.parameters();
    const sample_format given = format_of(sample_rate, signal);
    const receiver_noise walk(settings.seed, random_stream::local_oscillator);
    const cfloat q = std::conj(imbalance(p.receive_iq_gain_db, p.receive_iq_phase_deg));
    const double full_scale = adc_headroom * signal.peak;
    return link_end(
        { laser(given, hardware.lo_linewidth_hz(), p.frequency_offset_hz, walk),
          pointwise([q](cfloat x) { return cfloat(x.real(), product(x, q).imag()); }),
          analogue_filter(given, "receive", p.receive_bandwidth_hz, p.receive_skew_ps),
          converter(given, "adc_rate_hz", p.adc_rate_hz, p.adc_bits, full_scale) });
}

} // namespace gr::nfdm
