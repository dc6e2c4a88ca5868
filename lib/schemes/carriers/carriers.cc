// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/carriers.h>

#include "dsp/polarisations.h"
#include "modulation/constellation.h"
#include "schemes/carriers/carrier_shaper.h"
#include "support/numbers.h"
#include "support/text.h"

#include <boost/math/special_functions/sinc.hpp>

#include <algorithm>

namespace gr::nfdm {
namespace {

//! These limits bound the set-up, whose work grows as the samples times the carriers.
constexpr std::size_t most_samples = 16384;
constexpr std::size_t most_carriers = 512;
constexpr std::size_t most_terms = 64;
//! At this taper the outermost carriers last half of the width.
constexpr double most_taper = 0.75;
//! The peak amplitude is measured on this many pulses. The preamble's amplitude is
//! derived from it, so this number must never change.
constexpr std::size_t surveyed_pulses = 64;
//! Pulses with data on the reflection coefficient have a tail that the window may cut off
//! without harm. A loss of more than this fraction of the energy raises a warning.
constexpr double most_cut = 0.1;

//! Returns the largest magnitude of the modulated spectrum at xi, over all choices of
//! constellation points, to within 2%.
double worst_size(const carriers& sent, double xi)
{
    constexpr int directions = 16;
    std::array<double, directions> sums{};
    for (std::size_t n = 0; n < sent.count(); ++n) {
        const cdouble weight =
            sent.carrier(n, xi) *
            std::polar(1.0, 2 * sent.centre(n) * sent.parameters().delay);
        for (int d = 0; d < directions && std::abs(weight) > 1e-6; ++d) {
            const cdouble rotated = weight * std::polar(1.0, 2 * pi * d / directions);
            double most = -HUGE_VAL;
            for (const cdouble point : sent.parameters().constellation) {
                most = std::max(most, (rotated * point).real());
            }
            sums[d] += most;
        }
    }
    return std::sqrt(static_cast<double>(sent.polarisations())) *
           *std::max_element(sums.begin(), sums.end());
}

} // namespace

carriers::carriers(const nfdm::grid& grid, carrier_parameters parameters)
    : d_grid(grid),
      d_parameters(std::move(parameters))
{
    carrier_parameters& p = d_parameters;
    p.spectrum = plain_word(p.spectrum);
    if (p.spectrum != "b" && p.spectrum != "exponential" && !reflection()) {
        refuse(R"(spectrum is {}, but must be "b", "reflection" or "exponential")",
               quote(p.spectrum));
    }
    require_polarisations(p.polarisations);
    require_range("taper", p.taper, 0, most_taper);
    require_range("the count of samples", grid.samples(), 8, most_samples);
    require_range("the grid's dt", grid.dt(), 1e-9, 1e9);
    require_range("count", p.count, 1, most_carriers);
    const double window = grid.t_max() - grid.t_min();
    require_range("spacing", p.spacing, 1e-9, 1e12);
    require_range("width", p.width, grid.dt(), 16 * window);
    require_range("delay", p.delay, grid.t_min(), grid.t_max());
    require_range("precompensation", p.precompensation, -1, 2);
    require_range("the count of cosine_terms", p.cosine_terms.size(), 1, most_terms);
    for (const double term : p.cosine_terms) {
        require_range("a value of cosine_terms", term, -1e6, 1e6);
    }
    in_context("constellation", [&] {
        require_constellation(p.constellation);
        require_range("the count of points", p.constellation.size(), 2, max_points);
        for (const cdouble point : p.constellation) {
            require_range("a point's size", std::abs(point), 0, 1e6);
        }
    });
    if (const double band = pi / (2 * grid.dt()); centre(count() - 1) >= band) {
        refuse("the outer carriers lie at xi = +-{:g}, but the grid resolves only "
               "+-{:g}; sample more finely",
               centre(count() - 1),
               band);
    }
    if (count() > 1 &&
        p.spacing * std::min(p.width, window + grid.dt()) < pi * (1 - 1e-3)) {
        refuse("spacing is {:g}, but carriers cannot be told apart below pi over their "
               "width or the window, {:g}",
               p.spacing,
               pi / std::min(p.width, window));
    }
    survey();
}

void carriers::survey()
{
    if (kind_of(*this) == spectrum_kind::b) {
        // The magnitude is largest around the middle and the outermost carriers.
        double worst = 0;
        for (const std::size_t n : { std::size_t{ 0 }, count() / 2 }) {
            for (int step = -16; step < 16; ++step) {
                worst = std::max(worst,
                                 worst_size(*this,
                                            centre(n) + std::min(d_parameters.spacing,
                                                                 pi / (2 * d_grid.dt())) *
                                                            step / 32));
            }
        }
        if (worst >= 1) {
            refuse("|b| can reach {:.3g}, but must stay below 1; shrink the "
                   "constellation, or use the spectrum \"exponential\"",
                   worst);
        }
    }
    carrier_shaper shaper(*this, 0, 0);
    std::vector<std::uint8_t> bits(bits_per_pulse());
    for (std::size_t p = 0; p < surveyed_pulses; ++p) {
        random_bits(0, p, bits.size(), bits.data());
        const cfloat* pulse = shaper.shape(bits.data());
        for (std::size_t m = 0; m < shaper.length(); ++m) {
            d_mean_power += std::norm(cdouble(pulse[m])) /
                            static_cast<double>(surveyed_pulses * shaper.length());
            d_peak_amplitude = std::max(d_peak_amplitude, std::abs(cdouble(pulse[m])));
        }
    }
    if (!(d_mean_power > 1e-30) || d_peak_amplitude * d_grid.dt() > 1) {
        refuse("the pulses are {}",
               d_mean_power <= 1e-30 ? "empty"
                                     : "too strong for the grid: |q| dt must stay below "
                                       "1; sample more finely");
    }
    if (shaper.cut_share() > most_cut) {
        d_diagnostics.push_back(
            diagnose("window_too_short",
                     "the window from {t_min:g} to {t_max:g} or the grid's band cuts "
                     "{percent:.0f}% of a pulse's energy off; widen it, or change delay",
                     arg("t_min", d_grid.t_min()),
                     arg("t_max", d_grid.t_max()),
                     arg("percent", 100 * shaper.cut_share())));
    }
}

std::size_t carriers::bits_per_pulse() const
{
    return count() * polarisations() * ceil_log2(d_parameters.constellation.size());
}

double carriers::unwarped_centre(std::size_t n) const
{
    return (static_cast<double>(n) - static_cast<double>(count() - 1) / 2) *
           d_parameters.spacing;
}

double carriers::warped(double xi) const
{
    const double edge = static_cast<double>(count()) * d_parameters.spacing / 2;
    const double within = std::clamp(xi, -edge, edge);
    return xi + d_parameters.taper *
                    (within * (1 - std::pow(within / edge, 2)) - 2 * (xi - within)) / 3;
}

double carriers::centre(std::size_t n) const
{
    // The warp's slope is within a half of 1, so each step at least halves the error.
    constexpr int steps = 50;
    double xi = unwarped_centre(n);
    for (int step = 0; d_parameters.taper > 0 && step < steps; ++step) {
        xi -= warped(xi) - unwarped_centre(n);
    }
    return xi;
}

double carriers::carrier(std::size_t n, double xi) const
{
    // Without this roll-off, the tails of few carriers would hold more than 1% of the
    // power.
    const double beyond = std::max(std::abs(warped(xi)) / d_parameters.spacing -
                                       static_cast<double>(count()) / 2,
                                   0.0);
    return shape(warped(xi) - unwarped_centre(n)) *
           (d_parameters.taper > 0 && beyond > 0 ? std::exp(-beyond * beyond / 4) : 1);
}

double carriers::shape(double xi) const
{
    double sum = 0;
    for (std::size_t m = 0; m < d_parameters.cosine_terms.size(); ++m) {
        const double shift = pi * static_cast<double>(m);
        const double lower = boost::math::sinc_pi(xi * d_parameters.width - shift);
        sum += d_parameters.cosine_terms[m] *
               (lower +
                (m == 0 ? lower : boost::math::sinc_pi(xi * d_parameters.width + shift)));
    }
    return sum;
}

cvector carriers::spectrum_of(const cvector& points, const std::vector<double>& xi) const
{
    const std::size_t each = polarisations();
    if (points.size() != count() * each) {
        refuse("there are {} points for {} carriers on {} polarisation(s)",
               points.size(),
               count(),
               each);
    }
    cvector u(xi.size() * each);
    for (std::size_t n = 0; n < count(); ++n) {
        const double own = centre(n);
        for (std::size_t i = 0; i < xi.size(); ++i) {
            const cdouble weight =
                carrier(n, require_range("xi", xi[i], -1e12, 1e12)) *
                std::polar(1.0, -2 * (xi[i] - own) * d_parameters.delay);
            for (std::size_t p = 0; p < each; ++p) {
                u[i * each + p] += points[n * each + p] * weight;
            }
        }
    }
    return u;
}

double carriers::noise_variance(double snr_db) const
{
    return noise_for(d_mean_power, snr_db);
}

} // namespace gr::nfdm
