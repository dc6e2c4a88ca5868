// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/fit_monitor.h"
#include "kernels/filter.h"
#include "schemes/solitons/pulse_shaper.h"
#include "schemes/solitons/soliton_model.h"
#include "support/numbers.h"
#include "support/require.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

namespace gr::nfdm {
namespace {

//! Returns the mean power of the quietest eighth of the window, which bounds the noise
//! variance, and the index of its first sample.
std::pair<double, std::size_t> quietest(const std::vector<float>& power)
{
    const std::size_t width = ceil_div(power.size(), 8);
    std::pair least(std::numeric_limits<double>::infinity(), std::size_t{ 0 });
    for (std::size_t m = 0; m + width <= power.size(); m += ceil_div(width, 2)) {
        least = std::min(least,
                         { std::accumulate(&power[m], &power[m] + width, 0.0) /
                               static_cast<double>(width),
                           m });
    }
    return least;
}

//! The fit check for multi-solitons. A run of pulses is poor if most of them lie far from
//! their decisions. The likely cause is then inferred from their mean power against time.
class soliton_fit_check final : public fit_check
{
public:
    explicit soliton_fit_check(const soliton_model& expected)
        : d_polarisations(expected.symbols.polarisations()),
          d_trained(expected.training.has_value()),
          d_link_variance(expected.link_variance()),
          // A mismatch that is smaller than noise at an SNR of 30 dB is harmless.
          d_least_variance(expected.symbols.noise_variance(30)),
          d_power(expected.symbols.grid().samples()),
          d_one_power(d_power.size())
    {
        const alphabet& symbols = expected.symbols;
        const auto freedom = static_cast<double>(
            coordinates(symbols.max_eigenvalues(), symbols.modulates_b(), d_polarisations)
                .size());
        d_limit = freedom + 6 * std::sqrt(2 * freedom) + 3;
        d_fits.reserve(fit_monitor::run);
        d_residuals.reserve(fit_monitor::run);
        if (!symbols.constellations().empty() && !expected.fiber) {
            d_shaper.emplace(symbols, 0);
        }

        pulse_shaper shaper(symbols, expected.z());
        std::vector<std::uint8_t> bits(shaper.bits());
        const std::size_t draws = std::clamp<std::size_t>(65536 / d_power.size(), 2, 32);
        for (std::size_t draw = 0; draw < draws; ++draw) {
            random_bits(0, draw, bits.size(), bits.data());
            const cfloat* pulse = shaper.shape(bits.data());
            for (std::size_t m = 0; m < d_power.size(); ++m) {
                d_power[m] += power_at(pulse, m);
            }
        }
        const moments sum = moments_of(d_power, 0);
        d_expected = { symbols.mean_power() * static_cast<double>(d_power.size()),
                       sum.centre };
    }

    void restart() override
    {
        std::fill(d_power.begin(), d_power.end(), 0.F);
        d_quiet = 0;
        d_steps = {};
        d_fits.clear();
        d_residuals.clear();
    }

    void
    observe(const cfloat* x, std::size_t pulses, const demodulator::outputs& out) override
    {
        for (std::size_t p = 0; p < pulses; ++p, x += d_power.size() * d_polarisations) {
            d_fits.push_back(out.erased[p] != 0 ? std::numeric_limits<float>::infinity()
                                                : out.fit[p]);
            d_residuals.push_back(d_shaper && out.bits != nullptr &&
                                          d_fits.back() > d_limit
                                      ? residual_of(x, out.bits + p * d_shaper->bits())
                                      : std::numeric_limits<float>::infinity());
            for (std::size_t m = 0; m < d_power.size(); ++m) {
                const float power = power_at(x, m);
                d_one_power[m] = power < 1e30F ? power : 0;
                d_power[m] += d_one_power[m];
            }
            const auto [quiet, place] = quietest(d_one_power);
            d_quiet += quiet;
            if (const std::size_t width = ceil_div(d_power.size(), 8); quiet > 0) {
                const cfloat* first = x + place * d_polarisations;
                const std::size_t count = (width - 1) * d_polarisations;
                const cfloat step =
                    kernels::overlap(first, first + d_polarisations, count) /
                    static_cast<float>(std::max<std::size_t>(count, 1));
                d_steps += is_finite(step) ? step : 0;
            }
        }
    }

    bool is_poor(const assumed_noise& noise) const override
    {
        return 2 * poor_pulses(noise) > d_fits.size();
    }

    diagnostic explain(const assumed_noise& noise) const override
    {
        return diagnose(
            "poor_fit",
            "{poor} of {pulses} pulses fit the alphabet badly; the likely cause: "
            "{training}{cause}",
            arg("poor", poor_pulses(noise)),
            arg("pulses", d_fits.size()),
            arg("training",
                d_trained ? "the bench is not as the model was trained, so train "
                            "it again or leave it out; or else "
                          : ""),
            arg("cause", likely_cause(noise)));
    }

private:
    //! The sum of a power profile, and its first Fourier coefficient divided by that sum.
    //! The coefficient's phase gives the pulse's position in the window.
    struct moments {
        double energy = 0;
        cdouble centre;
    };

    moments moments_of(const std::vector<float>& power, double floor) const
    {
        moments sum;
        for (std::size_t m = 0; m < power.size(); ++m) {
            sum.energy += power[m] - floor;
            sum.centre +=
                (power[m] - floor) * std::polar(1.0,
                                                2 * pi * static_cast<double>(m) /
                                                    static_cast<double>(d_power.size()));
        }
        sum.centre = sum.energy > 0 ? sum.centre / sum.energy : 0;
        return sum;
    }

    float residual_of(const cfloat* x, const std::uint8_t* bits)
    {
        const cfloat* pulse = d_shaper->shape(bits);
        float sum = 0;
        for (std::size_t n = 0; n < d_shaper->length(); ++n) {
            sum += std::norm(x[n] - pulse[n]);
        }
        return sum / static_cast<float>(d_shaper->length());
    }

    std::size_t poor_pulses(const assumed_noise& noise) const
    {
        // An estimated noise variance would absorb any mismatch, so it is capped by the
        // power between the pulses. The factor of 4 allows for the noise that a receive
        // filter removes.
        const double plausible =
            noise.estimated ? std::min(noise.variance,
                                       4 * d_quiet / static_cast<double>(d_fits.size()))
                            : noise.variance;
        const double limit =
            d_limit * (std::max(plausible, d_least_variance) + d_link_variance) /
            std::max(noise.variance + d_link_variance, 1e-7 * d_least_variance);
        // The error power of n samples of noise exceeds this once in 30 000 pulses.
        const double noise_alone = std::max(plausible, d_least_variance) *
                                   (1 + 4 / std::sqrt(d_power.size() * d_polarisations));
        std::size_t poor = 0;
        for (std::size_t p = 0; p < d_fits.size(); ++p) {
            poor += d_fits[p] > limit && !(d_residuals[p] < noise_alone) ? 1 : 0;
        }
        return poor;
    }

    std::string likely_cause(const assumed_noise& noise) const
    {
        const auto pulses = static_cast<double>(d_fits.size());
        const auto samples = static_cast<double>(d_power.size());
        const double floor = quietest(d_power).first / pulses;
        const moments seen = moments_of(d_power, floor * pulses);
        const double energy = seen.energy / pulses;
        if (energy <= 0 && floor == 0) {
            return "there is no signal";
        }
        // Between the pulses, noise decorrelates from sample to sample even after a
        // filter, whereas a tone stays correlated.
        if (d_quiet > 10 * d_least_variance * pulses &&
            std::abs(d_steps) > 0.85 * d_quiet && d_quiet > 0.5 * floor * pulses) {
            return fmt::format(
                "the alphabet is wrong; or DC or a tone lies on the samples, "
                "at {:.3f} of the sample rate, which burst_sync removes",
                std::arg(d_steps) / (2 * pi));
        }
        if (energy < 0.4 * floor * samples ||
            std::abs(seen.centre) < 0.5 * std::abs(d_expected.centre)) {
            return fmt::format(
                "no pulse recurs every {} samples, so the sample rate or the alphabet "
                "is wrong, or there is only noise",
                d_power.size());
        }
        const double shift =
            std::arg(seen.centre * std::conj(d_expected.centre)) / (2 * pi);
        if (std::abs(shift) > 0.1) {
            return fmt::format(
                "the timing is off, with pulses {:+.0f} samples from their place; "
                "burst_sync aligns them",
                shift * samples);
        }
        if (const double error = 10 * std::log10(energy / d_expected.energy);
            std::abs(error) > 0.5) {
            return fmt::format(
                "the level is off by {:+.1f} dB. After burst_sync, that means "
                "another alphabet or an AGC; without it, a gain or an echo, "
                "since samples must be in normalised units",
                error);
        }
        if (!noise.estimated &&
            floor > 2 * (std::max(noise.variance, d_least_variance) + d_link_variance)) {
            return fmt::format("noise_variance is {:.3g}, but the noise is nearer {:.3g}",
                               noise.variance,
                               floor);
        }
        if (d_polarisations > 1) {
            return "the polarisations are rotated or exchanged, or the phase is off, "
                   "which "
                   "burst_sync corrects; or a wrong alphabet or link";
        }
        return d_link_variance > 0
                   ? "a wrong launch power, which the modem follows; a wrong "
                     "alphabet or link, a fibre that was given another "
                     "alphabet's grid, or a frequency or phase error"
                   : "a frequency or phase error, echoes, IQ imbalance or a "
                     "gain that wanders, all of which burst_sync removes; or "
                     "a wrong alphabet, or a fibre without link=";
    }

    //! The power of sample m, averaged over the polarisations.
    float power_at(const cfloat* x, std::size_t m) const
    {
        return d_polarisations == 1 ? std::norm(x[m])
                                    : (std::norm(x[2 * m]) + std::norm(x[2 * m + 1])) / 2;
    }

    std::size_t d_polarisations;
    bool d_trained;
    double d_link_variance;
    double d_least_variance;
    //! About one valid pulse in 10000 has a squared distance above this limit.
    double d_limit;
    moments d_expected;

    std::vector<float> d_power; //!< at each sample, summed over the run
    std::vector<float> d_one_power;
    //! The power in the quietest part of each pulse's window, summed over the run.
    double d_quiet = 0;
    //! The autocorrelation of that part at a lag of one sample, summed over the run.
    cdouble d_steps;
    std::vector<float> d_fits;
    //! The window may cut off the outer points of a constellation, which then fit badly
    //! even without noise. So such pulses are also compared with the waveforms of their
    //! decisions.
    std::optional<pulse_shaper> d_shaper;
    std::vector<float> d_residuals; //!< the error power of each pulse in that comparison
};

} // namespace

std::unique_ptr<fit_check> soliton_model::make_fit_check() const
{
    return std::make_unique<soliton_fit_check>(*this);
}

} // namespace gr::nfdm
