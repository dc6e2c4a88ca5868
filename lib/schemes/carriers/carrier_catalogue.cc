// SPDX-License-Identifier: GPL-3.0-or-later
// The built-in carriers.
#include <gnuradio/nfdm/link.h>

#include "modulation/constellation.h"
#include "schemes/carriers/carrier_power.h"
#include "support/json.h"
#include "support/numbers.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! Builds 16 points with the labels of 16-QAM from three points of the first quadrant:
//! the corner, the inner point, and the edge point that is nearer to the real axis.
cvector sixteen(double corner, double inner, cdouble edge)
{
    cvector points;
    for (std::uint32_t label = 0; label < 16; ++label) {
        const bool inner_real = (label & 4U) != 0;
        const bool inner_imaginary = (label & 1U) != 0;
        const cdouble size = inner_real == inner_imaginary
                                 ? (inner_real ? inner : corner) * cdouble(1, 1)
                             : inner_real ? j * std::conj(edge)
                                          : edge;
        points.emplace_back(size.real() * ((label & 8U) != 0 ? 1 : -1),
                            size.imag() * ((label & 2U) != 0 ? 1 : -1));
    }
    return points;
}

// flat9() and sinc64() take their values from NFDMLab's two examples on the continuous
// spectrum.

carriers flat9()
{
    return { grid(128, -1, 1),
             { 9,
               15,
               4.5,
               sixteen(0.324166301, 0.148888345, { 0.377225262, 0.125741754 }),
               "b",
               { 1.0078125,
                 2.015625,
                 2.015624998,
                 2.015624285,
                 2.015576902,
                 2.01459671,
                 2.005424183,
                 1.958132921,
                 1.807566405,
                 1.490558213,
                 1.031171573,
                 0.563957101,
                 0.22989746,
                 0.064961508,
                 0.011287414,
                 0.000905698 } } };
}

carriers sinc64()
{
    return { grid(1024, -7.5, 7.5),
             { 64,
               pi / 5,
               5,
               sixteen(2.121320344, 0.707106781, { 2.121320344, 0.707106781 }),
               "reflection",
               { 0.5 },
               3.75,
               0.5 } };
}

//! These come from design_carriers() for 32.5 GHz. All use one constellation, and
//! wide_dual gives up 1% of its GMI for the margin that the modem's code of rate 2/3
//! needs. The guard is in units of 1 / bandwidth, and the strength is the mean of |u|^2.
struct wide_design {
    const char* name;
    const char* link;
    std::int64_t count;
    std::size_t polarisations;
    double bandwidth_ghz, guard, taper, strength;
};

constexpr std::array<wide_design, 3> wide_designs{ {
    { "wide", "link_1440km_nf3", 58, 1, 32.41, 14.25, 0.41, 0.65 },
    { "wide_dual", "link_1440km_nf3", 45, 2, 32.24, 14.5, 0.48, 0.97 },
    { "wide_ssmf", "link_960km_ssmf", 140, 2, 32.64, 39.5, 0.40, 0.90 },
} };

carriers wide(const wide_design& own)
{
    // This is the first quadrant of the shaped constellation that was designed for
    // wide_dual.
    const cvector first{
        { 0.5191, 0.0932 }, { 0.1930, 0.0871 }, { 0.4198, 0.2130 }, { 0.2653, 0.1389 },
        { 0.0932, 0.5191 }, { 0.0871, 0.1930 }, { 0.2130, 0.4198 }, { 0.1389, 0.2653 },
        { 0.7109, 0.1543 }, { 0.7771, 0.3491 }, { 0.5203, 0.3651 }, { 0.6512, 0.4951 },
        { 0.1543, 0.7109 }, { 0.3491, 0.7771 }, { 0.3651, 0.5203 }, { 0.4951, 0.6512 },
        { 1.2648, 0.1429 }, { 1.1917, 0.4025 }, { 1.2882, 1.0231 }, { 1.3674, 0.6410 },
        { 0.1429, 1.2648 }, { 0.4025, 1.1917 }, { 1.0231, 1.2882 }, { 0.6410, 1.3674 },
        { 0.9496, 0.1066 }, { 0.9560, 0.4039 }, { 1.0033, 0.8347 }, { 0.8567, 0.6485 },
        { 0.1066, 0.9496 }, { 0.4039, 0.9560 }, { 0.8347, 1.0033 }, { 0.6485, 0.8567 }
    };
    return carriers_of_strength(link::load(own.link),
                                { own.count,
                                  own.bandwidth_ghz,
                                  own.guard / own.bandwidth_ghz,
                                  0,
                                  all_quadrants(first, 1),
                                  own.polarisations,
                                  own.taper },
                                own.strength);
}

} // namespace

std::vector<std::string> carriers::built_in()
{
    std::vector<std::string> names{ "flat9", "sinc64" };
    for (const wide_design& own : wide_designs) {
        names.emplace_back(own.name);
    }
    return names;
}

carriers carriers::load(const std::string& name_or_path)
{
    if (name_or_path == "flat9" || name_or_path == "sinc64") {
        return name_or_path == "flat9" ? flat9() : sinc64();
    }
    for (const wide_design& own : wide_designs) {
        if (name_or_path == own.name) {
            return wide(own);
        }
    }
    return in_context("carriers " + name_or_path, [&] {
        return from_json(read_named_file(name_or_path, built_in()));
    });
}

} // namespace gr::nfdm
