// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/data_sheet.h"
#include "channel/span.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! A range in which real fibres hardly ever lie, but a common mistake of units does.
struct suspect_range {
    const char* name;
    double low, high;
    const char* likely_unit;
    //! The right value is this factor times the given one to this power.
    double factor, power;
};

// Solid fibres have a gamma from 0.5 to 30 /W/km, a loss from 0.14 dB/km, and a |beta2|
// of 1 ps^2/km or more away from their zero of dispersion. A simulation may switch an
// effect off with a value far below these ranges.
constexpr std::array<suspect_range, 8> suspect_ranges{ {
    { "gamma_per_w_km", 1e-5, 0.05, "1/W/m", 1e3, 1 },
    { "loss_db_per_km", 1e-5, 0.005, "dB/m", 1e3, 1 },
    { "loss_db_per_km", 0.015, 0.085, "1/km, as the coefficient alpha", 4.342944819, 1 },
    { "beta2_ps2_per_km", -0.04, -1e-3, "ps^2/m", 1e3, 1 },
    { "beta2_ps2_per_km", 1e-3, 0.04, "ps^2/m", 1e3, 1 },
    { "span_km", 1e4, 1e6, "metres", 1e-3, 1 },
    { "frequency_thz", 800, 2200, "nm, as a wavelength", light_nm_thz, -1 },
    { "frequency_thz", 0.8, 2.2, "micrometres, as a wavelength", light_nm_thz / 1e3, -1 },
} };

} // namespace

diagnostic unlikely_unit(const link_parameters& parameters)
{
    diagnostic all;
    for (const suspect_range& range : suspect_ranges) {
        for (std::size_t kind = 0;
             kind < std::max<std::size_t>(parameters.span_changes.size(), 1);
             ++kind) {
            const double value =
                with_changes(parameters, kind).*find_real_key(range.name)->field;
            if (value > range.low && value < range.high) {
                const diagnostic one = diagnose(
                    "unlikely_unit",
                    "{name} is {value:g}, but if that is in {unit}, give {converted:.5g}",
                    arg("name", range.name),
                    arg("value", value),
                    arg("unit", range.likely_unit),
                    arg("converted", range.factor * std::pow(value, range.power)));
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
