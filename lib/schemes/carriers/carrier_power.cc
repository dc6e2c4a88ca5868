// SPDX-License-Identifier: GPL-3.0-or-later
// This file sets the power of carriers, and makes them from physical units.
#include "schemes/carriers/carrier_power.h"

#include "dsp/polarisations.h"
#include "modulation/constellation.h"
#include "support/numbers.h"
#include "support/text.h"

#include <gnuradio/nfdm/link.h>

namespace gr::nfdm {
namespace {

//! The nonlinear transforms need the band to be sampled this many times over.
constexpr double physical_oversampling = 4;

//! Returns the pulse's window in units of 1 / bandwidth.
double window_of(const physical_carriers& given)
{
    return static_cast<double>(require_range("count", given.count, 1, 1e6)) +
           require_range("guard_ns", given.guard_ns, 0, 1e6) *
               require_range("bandwidth_ghz", given.bandwidth_ghz, 1e-6, 1e5);
}

//! Returns 1 / bandwidth in normalised time.
double unit_of(const physical_carriers& given, const link& fiber)
{
    return 1e3 / (given.bandwidth_ghz * fiber.parameters().time_scale_ps);
}

} // namespace

// This is the secant method on logarithms.
carriers scaled_to(const carriers& given, double power)
{
    constexpr double tolerance = 1e-3; // in nepers, which is 0.004 dB
    constexpr int most_attempts = 24;
    carriers best = given;
    double scale = 0;
    double slope = 2;
    double too_large = HUGE_VAL;
    std::string cause;
    for (int attempt = 0; attempt < most_attempts && too_large - scale > tolerance / 10;
         ++attempt) {
        const double miss = std::log(power / best.mean_power());
        if (std::abs(miss) < tolerance) {
            return best;
        }
        const double next = std::min(scale + miss / slope, (scale + too_large) / 2);
        carrier_parameters parameters = given.parameters();
        for (cdouble& point : parameters.constellation) {
            point *= std::exp(next);
        }
        try {
            const carriers tried(given.grid(), parameters);
            slope = std::clamp(std::log(tried.mean_power() / best.mean_power()) /
                                   (next - scale),
                               0.2,
                               20.0);
            best = tried;
            scale = next;
        } catch (const diagnostic_error& error) {
            too_large = next;
            cause = error.what();
        }
    }
    throw diagnostic_error(diagnose(
        "power_out_of_reach",
        "these carriers end {short_db:.2f} dB short of that launch power; beyond it, "
        "{cause}",
        arg("short_db", 10 * std::log10(power / best.mean_power())),
        arg("cause", cause.empty() ? "the window cuts the added energy off" : cause)));
}

carriers
carriers_of_strength(const link& fiber, const physical_carriers& given, double strength)
{
    const double samples = std::round(physical_oversampling * window_of(given));
    const double unit = unit_of(given, fiber);
    const double end = window_of(given) * unit * (1 - 1 / samples) / 2;
    const double width = static_cast<double>(given.count) * unit;
    in_context("constellation", [&] { require_constellation(given.constellation); });
    cvector points = given.constellation;
    const double scale = std::sqrt(
        strength / (static_cast<double>(require_polarisations(given.polarisations)) *
                    (mean_power_of(points) + 1e-300)));
    for (cdouble& point : points) {
        point *= scale;
    }
    return { grid(static_cast<std::int64_t>(samples), -end, end),
             { given.count,
               pi / width,
               width,
               points,
               given.spectrum,
               { 0.5 },
               0,
               given.precompensation,
               given.taper,
               given.polarisations } };
}

carriers carriers::from_physical(const link& fiber, const physical_carriers& given)
{
    const std::size_t each = require_polarisations(given.polarisations);
    const double power = std::pow(10,
                                  (require_range("power_dbm", given.power_dbm, -80, 40) -
                                   fiber.launch_power_dbm(1, each)) /
                                      10);
    // A pulse's energy is the integral of |u|^2 over xi, divided by pi. That holds for
    // any strength under the exponential map, and otherwise for weak pulses, from which
    // the search then starts.
    const double unit = unit_of(given, fiber);
    const double strength =
        power * static_cast<double>(each) * window_of(given) * unit * unit;
    constexpr double weak = 0.01;
    return scaled_to(carriers_of_strength(fiber,
                                          given,
                                          plain_word(given.spectrum) == "exponential"
                                              ? strength
                                              : std::min(strength, weak)),
                     power);
}

} // namespace gr::nfdm
