// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/inverse.h>

#include "dsp/correlate.h"
#include "dsp/polarisations.h"
#include "nft/crowded_solitons.h"
#include "nft/darboux.h"
#include "nft/layer_peeling.h"
#include "nft/response_extent.h"
#include "nft/scatterer.h"
#include "support/interruption.h"
#include "support/numbers.h"

#include <gnuradio/nfdm/soliton.h>

#include <algorithm>

namespace gr::nfdm {
namespace {

//! The transform then takes about a second, and where |b| nears 1 some 200 MB.
constexpr std::size_t most_samples = 65536;
constexpr std::size_t most_points = 1U << 20U;

//! Returns |u|^2 at one xi.
double power_at(const continuous_part& part, std::size_t i)
{
    const cdouble* u = &part.values[i * part.polarisations];
    return std::norm(u[0]) + (part.polarisations > 1 ? std::norm(u[1]) : 0);
}

void require_spectrum(const grid& g, const continuous_part& part)
{
    const std::vector<double>& xi = part.xi;
    if (const std::size_t values = whole_samples(
            "the continuous spectrum", part.values.size(), part.polarisations);
        xi.size() != values) {
        refuse("the continuous spectrum has {} xi and {} values", xi.size(), values);
    }
    require_range("the count of xi", xi.size(), 2, most_points);
    const double coarsest = pi / (g.t_max() - g.t_min());
    for (std::size_t i = 0; i < xi.size(); ++i) {
        if (!std::isfinite(xi[i]) || (i > 0 && !(xi[i] > xi[i - 1]))) {
            refuse("xi[{}] is {}, but xi must be finite and rise", i, xi[i]);
        }
        const bool bounded = part.reflection != part.focusing;
        if (!(std::sqrt(power_at(part, i)) < (bounded ? 1 : 1e8))) {
            refuse("|{}| is {:.4g} at xi = {:g}, but must be below {}",
                   part.reflection ? "b / a" : "b",
                   std::sqrt(power_at(part, i)),
                   xi[i],
                   !bounded        ? "1e8"
                   : part.focusing ? "1, since |a|^2 + |b|^2 = 1"
                                   : "1, since |a|^2 - |b|^2 = 1");
        }
        if (i > 0 && xi[i] - xi[i - 1] > coarsest * (1 + 1e-9)) {
            refuse("the xi grid is too coarse for this window: its spacing is {:.3g}, so "
                   "the pulse would repeat within the window, but must be at most {:.3g}",
                   xi[i] - xi[i - 1],
                   coarsest);
        }
    }
}

//! The same on equally spaced xi, by polynomials through six neighbours.
continuous_part evenly_spaced(const continuous_part& part)
{
    const std::vector<double>& xi = part.xi;
    const double range = xi.back() - xi.front();
    double least = range;
    for (std::size_t i = 1; i < xi.size(); ++i) {
        least = std::min(least, xi[i] - xi[i - 1]);
    }
    const auto gaps = static_cast<std::size_t>(
        std::min(std::round(range / least),
                 static_cast<double>(std::min(16 * xi.size(), most_points))));
    const std::size_t order = std::min<std::size_t>(6, xi.size());
    const std::size_t each = part.polarisations;
    continuous_part even{
        {}, cvector((gaps + 1) * each), part.reflection, each, part.focusing
    };
    for (std::size_t n = 0; n <= gaps; ++n) {
        const double x = even.xi.emplace_back(
            xi.front() + range * static_cast<double>(n) / static_cast<double>(gaps));
        const auto above = static_cast<std::size_t>(
            std::upper_bound(xi.begin(), xi.end(), x) - xi.begin());
        const std::size_t first =
            std::min(std::max(above, order / 2) - order / 2, xi.size() - order);
        for (std::size_t i = first; i < first + order; ++i) {
            double weight = 1;
            for (std::size_t k = first; k < first + order; ++k) {
                weight *= k == i ? 1 : (x - xi[k]) / (xi[i] - xi[k]);
            }
            for (std::size_t p = 0; p < each; ++p) {
                even.values[n * each + p] += weight * part.values[i * each + p];
            }
        }
    }
    return even;
}

//! Adds the solitons to the radiation q. That leaves b(xi) as it is.
void add_solitons(const grid& g, multisoliton solitons, bool residues, cvector& q)
{
    const std::size_t each = solitons.polarisations;
    const scatterer radiation(g, q, each);
    std::vector<std::vector<darboux::seed>> solutions;
    for (std::size_t k = 0; k < solitons.size(); ++k) {
        solutions.push_back(
            radiation.jost(solitons.eigenvalues[k], solitons.b(k).direction));
        for (std::size_t p = 0; residues && p < each; ++p) {
            solitons.log_b[k * each + p] +=
                radiation.a({ solitons.eigenvalues[k] })[0].log_a();
        }
    }
    darboux transform(solitons);
    std::vector<darboux::seed> here(solitons.size());
    for (std::size_t m = 0; m < g.samples(); ++m) {
        checkpoint();
        std::transform(solutions.begin(),
                       solutions.end(),
                       here.begin(),
                       [m](const auto& all) { return all[m]; });
        const jones added = transform.move_to(g.t(m), here.data());
        for (std::size_t p = 0; p < each; ++p) {
            q[m * each + p] += added[p];
        }
    }
}

} // namespace

synthesis synthesize(const grid& g,
                     const cvector& eigenvalues,
                     const cvector& b,
                     const continuous_part& continuous,
                     bool residues)
{
    require_range("the count of samples", g.samples(), 2, most_samples);
    require_spectrum(g, continuous);
    if (!continuous.focusing && !eigenvalues.empty()) {
        refuse("the defocusing equation has no eigenvalues, so give none");
    }
    const std::size_t each = continuous.polarisations;
    const spectrum_kind kind =
        continuous.reflection ? spectrum_kind::reflection : spectrum_kind::b;
    const multisoliton solitons(
        eigenvalues, residues ? b_from_qd(eigenvalues, b, each) : b, each);
    require_affordable(halved(g), solitons.size());
    require_double_suffices(g, solitons, "a pulse with a continuous spectrum");

    continuous_part part = evenly_spaced(continuous);
    const double spacing =
        (part.xi.back() - part.xi.front()) / static_cast<double>(part.xi.size() - 1);
    double energy = discrete_energy(eigenvalues);
    double beyond_band = 0;
    double most_attenuation = 0;
    for (std::size_t n = 0; n < part.xi.size(); ++n) {
        // For the defocusing equation, b and b / a exchange their roles in |ln|a|^2|.
        const double own =
            log_attenuation(power_at(part, n),
                            part.reflection == part.focusing ? spectrum_kind::reflection
                                                             : spectrum_kind::b);
        most_attenuation = std::max(most_attenuation, own);
        energy += own * spacing / pi;
        cdouble factor = 1;
        if (std::abs(part.xi[n]) > pi / (2 * g.dt())) {
            beyond_band += own * spacing / pi;
            factor = 0;
        }
        for (std::size_t k = 0; part.reflection && k < solitons.size(); ++k) {
            factor *= blaschke(
                part.xi[n], eigenvalues[k]); // This leaves b / a of the radiation alone.
        }
        for (std::size_t p = 0; p < each; ++p) {
            part.values[n * each + p] *= factor;
        }
    }

    const auto [wide, before] = hold_response(g, part, std::exp(-most_attenuation));
    const grid fine = halved(wide);
    require_affordable(fine, solitons.size());
    // The cepstrum of sech t falls by e in 1 / (25 |a|) windows of 40, for the least |a|.
    const double padding =
        std::floor(std::clamp(std::exp(most_attenuation / 2),
                              4.0,
                              std::max(4e6 / static_cast<double>(fine.samples()), 4.0)));
    const std::vector<cvector> responses = responses_of(fine, part);
    const auto pulse_on = [&](const grid& own, std::size_t stride) {
        cvector q(own.samples() * each);
        layer_peeler<double>(own, kind, each, padding, part.focusing)
            .run({ responses.front().data(), responses.back().data() }, stride, q.data());
        if (solitons.size() > 0) {
            add_solitons(own, solitons, residues, q);
        }
        return q;
    };
    cvector whole = pulse_on(wide, 2);
    extrapolate(whole.data(), pulse_on(fine, 1).data(), wide.samples(), each);
    synthesis made{
        { &whole[before * each], whole.data() + (before + g.samples()) * each }, {}
    };
    const double held = energy_of(made.q) * g.dt();
    const double synthesised = energy_of(whole) * g.dt();
    if (!std::isfinite(synthesised)) {
        refuse("the spectrum is too strong for this grid; sample more finely");
    }
    if (beyond_band > cut_off_share * energy) {
        made.diagnostic =
            diagnose("undersampled",
                     "the grid cuts the spectrum off: {percent:.2g}% of the energy lies "
                     "beyond xi = +-{xi:.4g}; sample more finely",
                     arg("percent", 100 * beyond_band / energy),
                     arg("xi", pi / (2 * g.dt())));
    } else if (synthesised > (1 + cut_off_share) * energy) {
        made.diagnostic =
            diagnose("coarse_spectrum",
                     "the pulse has {percent:.3g}% of the spectrum's energy: the xi grid "
                     "is too coarse for its tails, or the samples are too far apart",
                     arg("percent", 100 * synthesised / energy));
    } else if (held < (1 - cut_off_share) * energy) {
        made.diagnostic = diagnose(
            "window_too_short",
            "the window from {t_min:g} to {t_max:g} cuts the pulse off: it holds "
            "{percent:.3g}% of the energy; widen it, or, where |b| nears 1, give more xi",
            arg("t_min", g.t_min()),
            arg("t_max", g.t_max()),
            arg("percent", 100 * held / energy));
    }
    return made;
}

} // namespace gr::nfdm
