// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/transceiver_stages.h"

#include "dsp/correlate.h"
#include "dsp/polarisations.h"
#include "dsp/resampler.h"
#include "kernels/noise.h"
#include "support/require.h"

// Within this file the samples are I + jQ, which is the conjugate of the library's field.

namespace gr::nfdm {
namespace {

//! The received peaks may exceed the launched ones, as where solitons meet.
constexpr double adc_headroom = 1.5;

//! Applies a function to each value.
template <class Function>
class pointwise final : public channel_stage
{
public:
    explicit pointwise(Function function) : d_function(function) {}
    void pass(std::vector<cfloat>& x, bool /*last*/) override
    {
        std::transform(x.begin(), x.end(), x.begin(), d_function);
    }

private:
    Function d_function;
};

//! Samples the signal at another rate, quantises and clips I and Q, and returns to the
//! first rate.
class converter final : public channel_stage
{
public:
    //! \param ratio the converter's rate over that of the samples
    converter(double ratio,
              std::int64_t bits,
              double full_scale,
              std::size_t polarisations)
        : d_levels(bits > 0 ? std::ldexp(1, static_cast<int>(bits) - 1) : 0),
          d_full_scale(full_scale)
    {
        if (ratio != 1) {
            d_there.emplace(1 / ratio, polarisations);
            d_back.emplace(ratio, polarisations);
        }
    }

    void pass(std::vector<cfloat>& x, bool last) override
    {
        d_owed += x.size();
        x = d_there ? d_there->pass(x, last) : std::move(x);
        for (std::size_t n = 0; d_levels > 0 && n < x.size(); ++n) {
            x[n] = { quantised(x[n].real()), quantised(x[n].imag()) };
        }
        x = d_back ? d_back->pass(x, last) : std::move(x);
        x.resize(last ? d_owed : x.size());
        d_owed -= x.size();
    }

private:
    float quantised(double value) const
    {
        const double level = std::clamp(
            std::floor(value / d_full_scale * d_levels), -d_levels, d_levels - 1);
        return static_cast<float>((level + 0.5) / d_levels * d_full_scale);
    }

    double d_levels; //!< on each side of zero
    double d_full_scale;
    std::optional<resampler> d_there, d_back;
    std::size_t d_owed = 0;
};

//! A Gaussian low-pass filter without delay, which also delays Q against I.
class analogue_filter final : public channel_stage
{
public:
    //! Above this frequency the response falls to zero, which keeps a fractional delay
    //! short.
    static constexpr double edge = 0.4;
    //! The taps on each side that this transition needs, for an error of 1e-4.
    static constexpr double least_reach = 48;

    //! The bandwidth is a fraction of the sample rate, and the skew is in samples.
    analogue_filter(double bandwidth, double skew, std::size_t polarisations)
        : d_held(polarisations)
    {
        const double width = bandwidth > 0 ? std::sqrt(std::log(2)) / (2 * pi * bandwidth)
                                           : 0; // rms, in samples
        d_reach = 8 * static_cast<std::size_t>(
                          std::ceil((least_reach + 5 * width + std::abs(skew)) / 8));
        const std::size_t points = 4 * d_reach;
        for (std::size_t tap = 0; tap < 2 * d_reach; ++tap) {
            std::array<double, 2> sums{};
            for (std::size_t k = 0; k < points; ++k) {
                const double f =
                    (static_cast<double>(k) + 0.5) / static_cast<double>(2 * points);
                const double gain =
                    std::exp(-2 * std::pow(pi * width * f, 2)) *
                    std::pow(std::cos(pi / 2 * std::max(f - edge, 0.0) / (0.5 - edge)),
                             2) /
                    static_cast<double>(points);
                const double age =
                    static_cast<double>(d_reach) - static_cast<double>(tap);
                sums[0] += gain * std::cos(2 * pi * f * age);
                sums[1] += gain * std::cos(2 * pi * f * (age - skew));
            }
            d_i_taps.push_back(static_cast<float>(sums[0]));
            d_q_taps.push_back(static_cast<float>(sums[1]));
        }
        std::fill(d_held.begin(), d_held.end(), std::vector<cfloat>(d_reach));
    }

    void pass(std::vector<cfloat>& x, bool last) override
    {
        const std::size_t each = d_held.size();
        const std::size_t count = x.size() / each;
        const std::size_t total = d_held[0].size() + count + (last ? d_reach : 0);
        const std::size_t ready = total - std::min(total, 2 * d_reach);
        std::vector<cfloat> y(ready * each);
        for (std::size_t p = 0; p < each; ++p) {
            std::vector<cfloat>& own = d_held[p];
            const std::size_t before = own.size();
            own.resize(total);
            take_polarisation(x.data(), each, p, count, own.data() + before);
            for (std::size_t n = 0; n < ready; ++n) {
                y[n * each + p] = {
                    kernels::weighted_sum(&own[n], d_i_taps.data(), 2 * d_reach).real(),
                    kernels::weighted_sum(&own[n], d_q_taps.data(), 2 * d_reach).imag()
                };
            }
            own.erase(own.begin(), own.begin() + static_cast<std::ptrdiff_t>(ready));
        }
        x = std::move(y);
    }

private:
    std::size_t d_reach;
    std::vector<float> d_i_taps, d_q_taps;
    std::vector<std::vector<cfloat>> d_held;
};

//! A phase that rises at a frequency and follows a random walk. Both are fractions of the
//! sample rate.
class laser final : public channel_stage
{
public:
    laser(double linewidth,
          double frequency,
          std::uint64_t key,
          std::size_t polarisations)
        : d_linewidth(linewidth),
          d_frequency(frequency),
          d_key(key),
          d_polarisations(polarisations)
    {
    }

    void pass(std::vector<cfloat>& x, bool /*last*/) override
    {
        // Each step has the variance 2 pi linewidth, and is the real part of a complex
        // noise.
        std::vector<cfloat> steps(x.size() / d_polarisations);
        kernels::add_noise(steps.data(),
                           steps.data(),
                           steps.size(),
                           4 * pi * d_linewidth,
                           d_key,
                           d_index);
        d_index += steps.size();
        for (std::size_t n = 0; n < steps.size(); ++n) {
            const cfloat factor = std::polar(1.F, static_cast<float>(d_phase));
            for (std::size_t p = 0; p < d_polarisations; ++p) {
                x[n * d_polarisations + p] = product(x[n * d_polarisations + p], factor);
            }
            d_phase =
                std::remainder(d_phase + steps[n].real() + 2 * pi * d_frequency, 2 * pi);
        }
    }

private:
    double d_linewidth;
    double d_frequency;
    std::uint64_t d_key;
    std::size_t d_polarisations;
    std::uint64_t d_index = 0;
    double d_phase = 0;
};

//! One end's parts in a row, which see I + jQ. Parts that are ideal are left out.
class link_end final : public channel_stage
{
public:
    link_end(double sample_rate, const typical_signal& signal)
        : d_rate(require_range("sample_rate", sample_rate, 1e-3, 1e15)),
          d_polarisations(signal.polarisations),
          d_peak(signal.peak)
    {
    }

    void pass(std::vector<cfloat>& x, bool last) override
    {
        conjugate_all(x.data(), x.size());
        for (const auto& part : d_parts) {
            part->pass(x, last);
        }
        conjugate_all(x.data(), x.size());
    }

    template <class Function>
    void add_pointwise(Function function)
    {
        d_parts.push_back(std::make_unique<pointwise<Function>>(function));
    }

    void
    add_converter(const char* name, double rate_hz, std::int64_t bits, double headroom)
    {
        // Faster sampling than this changes only the quantisation noise, which is then
        // negligible.
        constexpr double most_ratio = 64;
        if (rate_hz > 0 || bits > 0) {
            const double rate = require_range(
                name, rate_hz > 0 ? rate_hz : d_rate, d_rate / most_ratio, HUGE_VAL);
            d_parts.push_back(
                std::make_unique<converter>(std::min(rate / d_rate, most_ratio),
                                            bits,
                                            headroom * d_peak,
                                            d_polarisations));
        }
    }

    void add_filter(const std::string& end, double bandwidth_hz, double skew_ps)
    {
        // These limits keep the filter within about two thousand taps.
        constexpr double least_bandwidth = 1e-3;
        const double most_skew = 256e12 / d_rate;
        if (bandwidth_hz > 0) {
            require_range((end + "_bandwidth_hz").c_str(),
                          bandwidth_hz,
                          least_bandwidth * d_rate,
                          HUGE_VAL);
        }
        if (require_range((end + "_skew_ps").c_str(), skew_ps, -most_skew, most_skew) !=
                0 ||
            bandwidth_hz > 0) {
            d_parts.push_back(std::make_unique<analogue_filter>(
                bandwidth_hz / d_rate, skew_ps * 1e-12 * d_rate, d_polarisations));
        }
    }

    void add_laser(double linewidth_hz, double offset_hz, std::uint64_t key)
    {
        if (require_range(
                "frequency_offset_hz", offset_hz, -0.4 * d_rate, 0.4 * d_rate) != 0 ||
            linewidth_hz > 0) {
            d_parts.push_back(std::make_unique<laser>(
                linewidth_hz / d_rate, offset_hz / d_rate, key, d_polarisations));
        }
    }

private:
    double d_rate;
    std::size_t d_polarisations;
    double d_peak;
    std::vector<std::unique_ptr<channel_stage>> d_parts;
};

cfloat imbalance(double gain_db, double phase_deg)
{
    return cfloat(std::polar(std::pow(10, gain_db / 20), phase_deg * pi / 180));
}

//! Returns the transmitter up to the modulator's output.
std::unique_ptr<link_end> modulator_of(const transceiver_parameters& p,
                                       double sample_rate,
                                       const typical_signal& signal)
{
    auto end = std::make_unique<link_end>(sample_rate, signal);
    end->add_converter("dac_rate_hz", p.dac_rate_hz, p.dac_bits, 1);
    end->add_filter("transmit", p.transmit_bandwidth_hz, p.transmit_skew_ps);
    if (const auto angle = static_cast<float>(pi / 2 * p.drive / signal.peak);
        angle > 0) {
        end->add_pointwise([angle](cfloat x) {
            return cfloat(std::sin(angle * x.real()), std::sin(angle * x.imag())) / angle;
        });
    }
    end->add_pointwise(
        [q = cfloat(j) * imbalance(p.transmit_iq_gain_db, p.transmit_iq_phase_deg)](
            cfloat x) { return x.real() + q * x.imag(); });
    return end;
}

} // namespace

std::unique_ptr<channel_stage> transmitter_stage(const channel_settings& settings,
                                                 double sample_rate,
                                                 const typical_signal& signal)
{
    const transceiver_parameters& p = settings.transceiver.value().parameters();
    // As on a bench, the power is set after the modulator, whatever that has lost.
    std::vector<cfloat> launched = signal.samples;
    modulator_of(p, sample_rate, signal)->pass(launched, true);
    const auto gain = static_cast<float>(
        std::sqrt((energy_of(signal.samples) + 1e-30) / (energy_of(launched) + 1e-30)) *
        std::pow(10, p.launch_error_db / 20));
    auto end = modulator_of(p, sample_rate, signal);
    end->add_laser(
        p.linewidth_hz, 0, random_key(settings.seed, random_stream::transmit_laser));
    end->add_pointwise([gain](cfloat x) { return gain * x; });
    return end;
}

std::unique_ptr<channel_stage> receiver_stage(const channel_settings& settings,
                                              double sample_rate,
                                              const typical_signal& signal)
{
    const transceiver& hardware = settings.transceiver.value();
    const transceiver_parameters& p = hardware.parameters();
    auto end = std::make_unique<link_end>(sample_rate, signal);
    end->add_laser(hardware.lo_linewidth_hz(),
                   p.frequency_offset_hz,
                   random_key(settings.seed, random_stream::local_oscillator));
    end->add_pointwise(
        [q = std::conj(imbalance(p.receive_iq_gain_db, p.receive_iq_phase_deg))](
            cfloat x) { return cfloat(x.real(), product(x, q).imag()); });
    end->add_filter("receive", p.receive_bandwidth_hz, p.receive_skew_ps);
    end->add_converter("adc_rate_hz", p.adc_rate_hz, p.adc_bits, adc_headroom);
    return end;
}

} // namespace gr::nfdm
