// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/link_units.h"

#include "channel/data_sheet.h"
#include "channel/span.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! A range in which real fibres hardly ever lie, but a common mistake of units does.
struct suspect_range {
    const char* name;
    double link_parameters::*field;
    double low, high;
    const char* likely_unit;
    double (*converted)(double);
};

constexpr double per_km(double per_metre) { return 1e3 * per_metre; }

// Solid fibres have a gamma from 0.5 to 30 /W/km, a loss from 0.14 dB/km, and a |beta2|
// of 1 ps^2/km or more away from their zero of dispersion. A simulation may switch an
// effect off with a value far below these ranges.
constexpr std::array<suspect_range, 7> suspect_ranges{ {
    { "gamma_per_w_km", &link_parameters::gamma_per_w_km, 1e-5, 0.05, "1/W/m", per_km },
    { "loss_db_per_km", &link_parameters::loss_db_per_km, 1e-5, 0.005, "dB/m", per_km },
    { "loss_db_per_km",
      &link_parameters::loss_db_per_km,
      0.015,
      0.085,
      "1/km, as the coefficient alpha",
      [](double alpha) { return 4.342944819 * alpha; } },
    { "beta2_ps2_per_km",
      &link_parameters::beta2_ps2_per_km,
      -0.04,
      -1e-3,
      "ps^2/m",
      per_km },
    { "span_km",
      &link_parameters::span_km,
      1e4,
      1e6,
      "metres",
      [](double metres) { return metres / 1e3; } },
    { "frequency_thz",
      &link_parameters::frequency_thz,
      800,
      2200,
      "nm, as a wavelength",
      [](double nm) { return light_nm_thz / nm; } },
    { "frequency_thz",
      &link_parameters::frequency_thz,
      0.8,
      2.2,
      "micrometres, as a wavelength",
      [](double um) { return light_nm_thz / (1e3 * um); } },
} };

} // namespace

diagnostic unlikely_unit(const link_parameters& parameters)
{
    diagnostic all;
    for (const suspect_range& range : suspect_ranges) {
        for (std::size_t kind = 0;
             kind < std::max<std::size_t>(parameters.span_changes.size(), 1);
             ++kind) {
            const double value = with_changes(parameters, kind).*range.field;
            if (value > range.low && value < range.high) {
                const diagnostic one = diagnose(
                    "unlikely_unit",
                    "{name} is {value:g}, but if that is in {unit}, give {converted:.5g}",
                    arg("name", range.name),
                    arg("value", value),
                    arg("unit", range.likely_unit),
                    arg("converted", range.converted(value)));
                if (all.code.empty()) {
                    all = one;
                } else {
                    all.message += "; " + one.message;
                }
                break;
            }
        }
    }
    if (!all.code.empty()) {
        all.message += ". No ordinary fibre link has such a value; if it is meant, set "
                       "unusual to true";
    }
    return all;
}

} // namespace gr::nfdm
