// SPDX-License-Identifier: GPL-3.0-or-later
// Measures the power of an alphabet's pulses, and checks that they suit its time grid.
#include "nft/darboux.h"
#include "schemes/solitons/label_layout.h"
#include "support/interruption.h"
#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

// A pulse's rate of change is taken as its peak amplitude plus |Re lambda|. The
// detector's error grows as (rate dt)^4. These are the largest product rate dt that
// passes without a warning, and the product that the warning recommends.
constexpr double coarsest = 0.5;
constexpr double suggested = 0.2;

} // namespace

void alphabet::check_and_survey()
{
    const nfdm::grid& g = d_grid;
    const label_layout layout(*this);
    d_bits = layout.bits();
    double rate = 0;
    bool cut_off = false;
    double first = g.t_min();
    double last = g.t_max();
    for (const symbol& entry : d_symbols) {
        checkpoint();
        const multisoliton spectrum = layout.spectrum_of(entry);
        darboux transform(spectrum);
        double peak = 0;
        cvector steps(spectrum.log_b.size());
        // The peak depends on the phases of b, so several patterns are tried. The
        // preamble's amplitude is derived from the peak, so these patterns are part of
        // the burst format (chirps/README.md) and must never change.
        const std::size_t patterns =
            modulates_b() && steps.size() > 1 ? ceil_div(64, d_symbols.size()) : 1;
        for (std::size_t pattern = 0; pattern < patterns; ++pattern) {
            for (std::size_t k = 0; k < steps.size(); ++k) {
                const cvector& factors = layout.log_factors(k);
                const auto step = static_cast<std::uint32_t>(
                    pattern > 0 ? random_word(pattern, k) % factors.size() : 0);
                steps[k] = factors[gray_code(step)];
            }
            transform.set_steps(steps.data());
            for (std::size_t m = 0; m < g.samples(); ++m) {
                const jones q = transform.move_to(g.t(m));
                const double power = std::norm(q[0]) + std::norm(q[1]);
                peak = std::max(peak, power);
                d_peak_amplitude =
                    std::max({ d_peak_amplitude, std::norm(q[0]), std::norm(q[1]) });
                d_mean_power +=
                    pattern == 0
                        ? power / static_cast<double>(g.samples() * d_polarisations *
                                                      d_symbols.size())
                        : 0;
            }
        }
        peak = std::sqrt(peak);

        for (const cdouble lambda : entry.eigenvalues) {
            rate = std::max(rate,
                            std::max(peak, 2 * lambda.imag()) + std::abs(lambda.real()));
        }
        for (const multisoliton& farthest : layout.extremes(spectrum)) {
            const auto [start, end] = farthest.extent(layout.allowed_cut());
            cut_off = cut_off || start < g.t_min() || end > g.t_max();
            const auto [wide_start, wide_end] = farthest.extent(1e-5);
            first = std::min(first, wide_start);
            last = std::max(last, wide_end);
        }
    }
    d_peak_amplitude = std::sqrt(d_peak_amplitude);
    if (!std::isfinite(d_mean_power)) {
        refuse("the eigenvalues lie too close together for their pulses to be computed");
    }

    const bool undersampled = rate * g.dt() > coarsest;
    if (cut_off) {
        const double unit = std::pow(10.0, std::floor(std::log10(last - first)) - 1);
        first = std::floor(first / unit) * unit;
        last = std::ceil(last / unit) * unit;
    } else {
        first = g.t_min();
        last = g.t_max();
    }
    const double samples =
        16 *
        std::ceil((last - first) *
                  std::max(rate / suggested, cut_off && !undersampled ? 1 / g.dt() : 0) /
                  16);
    const std::string advice =
        fmt::format("try grid({:.0f}, {:g}, {:g})", samples, first, last);
    if (cut_off) {
        d_diagnostics.push_back(
            diagnose("window_too_short",
                     "the window from {t_min:g} to {t_max:g} cuts a pulse off, which "
                     "moves its eigenvalues; {advice}",
                     arg("t_min", g.t_min()),
                     arg("t_max", g.t_max()),
                     arg("advice", advice)));
    }
    if (undersampled) {
        d_diagnostics.push_back(
            diagnose("undersampled",
                     "the grid undersamples a pulse: dt is {dt:.3g}, but should be below "
                     "{limit:.3g}; {advice}",
                     arg("dt", g.dt()),
                     arg("limit", coarsest / rate),
                     arg("advice", advice)));
    }
}

} // namespace gr::nfdm
