// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/blind_phase.h"

#include "modulation/constellation.h"
#include "support/numbers.h"

#include <boost/math/special_functions/bessel.hpp>

namespace gr::nfdm {
namespace {

//! The weights are those for an SNR of 15 dB.
constexpr double blind_noise = 0.032;
//! The table reaches three times the rms value, in steps of a quarter of the noise's
//! standard deviation.
constexpr double blind_reach = 3;
constexpr std::size_t blind_cells = 96;

} // namespace

std::optional<blind_phase> blind_phase::of(const modulation& sent)
{
    auto dense = sent.scheme().dense_points();
    return dense ? std::optional(blind_phase(std::move(*dense))) : std::nullopt;
}

blind_phase::blind_phase(scheme::blind_points dense)
    : d_frequencies(std::move(dense.frequencies))
{
    const cvector& constellation = dense.constellation;
    const double power = mean_power_of(constellation);
    const double noise = blind_noise * power;
    d_cells_per_unit = blind_cells / (blind_reach * std::sqrt(power));
    double total = 0;
    for (std::size_t cell = 0; cell < blind_cells; ++cell) {
        const double radius = (static_cast<double>(cell) + 0.5) / d_cells_per_unit;
        // Around each point the radius has a Rice distribution. This floor ignores radii
        // far from all points.
        double density = 1e-4;
        cdouble harmonic;
        for (const cdouble point : constellation) {
            const double closeness = 2 * radius * std::abs(point) / noise;
            if (const double miss = std::pow(radius - std::abs(point), 2) / noise;
                miss < 20 && closeness < 600) {
                density +=
                    std::exp(-miss - closeness) * boost::math::cyl_bessel_i(0, closeness);
                harmonic += std::polar(std::exp(-miss - closeness) *
                                           boost::math::cyl_bessel_i(4, closeness),
                                       4 * std::arg(point));
            }
        }
        d_weights.emplace_back(std::conj(harmonic) / density);
        d_strength += radius * std::norm(harmonic) / density;
        total += radius * density;
    }
    d_strength = std::max(d_strength / total, 1e-9);
}

blind_phase::reading blind_phase::read(const cfloat* points) const
{
    cdouble sum;
    cdouble moment;
    double spread = 1e-12;
    for (std::size_t n = 0; n < d_frequencies.size(); ++n) {
        const float power = std::norm(points[n]);
        if (const double cell = std::sqrt(power) * d_cells_per_unit;
            cell > 0.5 && cell < blind_cells) {
            const cfloat square = product(points[n], points[n]) / power;
            const cdouble term = product(product(square, square),
                                         d_weights[static_cast<std::size_t>(cell)]);
            sum += term;
            moment += term * d_frequencies[n];
        }
        spread += d_frequencies[n] * d_frequencies[n];
    }
    // The spectrum is that of the conjugate field, so a phase or a delay turns the points
    // backwards.
    const double angle = std::arg(sum);
    return { -angle / 4,
             1 / (32 * d_strength * static_cast<double>(d_frequencies.size())),
             -(moment * std::polar(1.0, -angle)).imag() / (4 * d_strength * spread),
             1 / (32 * d_strength * spread) };
}

} // namespace gr::nfdm
