// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel/link_noise.h"

#include "channel/link_z.h"
#include "nft/sensitivity.h"
#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>
#include <numeric>

namespace gr::nfdm {
namespace {

//! Propagates a joint covariance over a distance z. An eigenvalue error d lambda adds
//! 8j lambda z d lambda to the error of ln b.
void carry(matrix<double>& c, const multisoliton& pulse, double z)
{
    const coordinates order = pulse.order();
    for (const bool columns : { false, true }) {
        for (std::size_t i = 0; i < c.rows(); ++i) {
            for (std::size_t n = 0; n < order.amplitudes(); ++n) {
                const auto at = [&](part which, std::size_t place) -> double& {
                    return columns ? c(i, order.index(which, place))
                                   : c(order.index(which, place), i);
                };
                const std::size_t k = n / pulse.polarisations;
                const cdouble gain = pulse.follows_size(n)
                                         ? 8.0 * j * pulse.eigenvalues[k] * z *
                                               cdouble(at(part::xi, k), at(part::eta, k))
                                         : 0;
                at(part::log_abs_b, n) += gain.real();
                at(part::arg_b, n) += gain.imag();
            }
        }
    }
}

} // namespace

noise_sites::noise_sites(const link& fiber)
    : d_kinds(kinds_of_span(fiber.parameters())),
      d_gains(launch_gains(fiber.parameters()))
{
    const auto spans = static_cast<std::size_t>(fiber.parameters().spans);
    const bool spread =
        fiber.distributed() || !fiber.parameters().gain_profile_db.empty();
    if (spread) {
        // Solitons with Im lambda = 1 change little over z = 0.05.
        const double wanted = std::clamp(fiber.unsigned_z() / 0.05, 32.0, 2000.0);
        d_per_span =
            static_cast<std::size_t>(std::ceil(wanted / static_cast<double>(spans)));
    }
    d_sections = spans * d_per_span;
    const auto per_span = static_cast<double>(d_per_span);
    d_z_per_dispersion =
        1 / (2 * std::pow(fiber.parameters().time_scale_ps, 2) * per_span);

    d_shares.resize(d_sections + 1);
    for (std::size_t section = 0; section < d_sections; ++section) {
        const span& kind = d_kinds[kind_of(section)];
        const auto part = static_cast<double>(section % d_per_span);
        const double photons = spread ? kind.photons_until((part + 1) / per_span) -
                                            kind.photons_until(part / per_span)
                                      : 0;
        const double gain = d_gains[section / d_per_span];
        d_shares[section] += photons / 2 / gain;
        d_shares[section + 1] +=
            (photons / 2 + (part + 1 == per_span ? kind.end_photons() : 0)) / gain;
    }
    const double total = std::accumulate(d_shares.begin(), d_shares.end(), 0.0);
    for (double& share : d_shares) {
        share = total > 0 ? share / total : 0;
    }
}

double noise_sites::longest_section() const
{
    return std::max_element(d_kinds.begin(),
                            d_kinds.end(),
                            [](const span& a, const span& b) {
                                return a.dispersion() < b.dispersion();
                            })
               ->dispersion() *
           d_z_per_dispersion;
}

matrix<double> unbounded_covariance(const grid& g, const multisoliton& pulse, bool joint)
{
    if (pulse.size() == 0) {
        return {};
    }
    // The integrands vary no faster than the highest possible peak, 2 Sum eta, and the
    // beat frequencies between the solitons. A coarser grid therefore gives the same sums
    // faster.
    double rate = 0;
    for (const cdouble eigenvalue : pulse.eigenvalues) {
        rate += 2 * eigenvalue.imag();
    }
    const auto [lowest, highest] =
        std::minmax_element(pulse.eigenvalues.begin(),
                            pulse.eigenvalues.end(),
                            [](cdouble a, cdouble b) { return a.real() < b.real(); });
    rate = 1.25 * rate + highest->real() - lowest->real();
    const auto [first, last] = pulse.extent(1e-7);
    const double samples = std::ceil((last - first) * std::min(rate, 1 / g.dt())) + 2;
    if (!(samples * static_cast<double>(pulse.size()) < 1e6)) {
        refuse("on this link the solitons drift {:.3g} time units apart, and the window "
               "is {:.3g} long",
               last - first,
               g.t_max() - g.t_min());
    }
    const grid own(static_cast<std::int64_t>(samples), first, last);
    const matrix<double> unit = sensitivity(own, pulse, joint).covariance();
    matrix<double> result(unit.rows(), unit.cols());
    add_scaled(result, g.dt() / own.dt(), unit);
    return result;
}

matrix<double> amplifier_covariance(const grid& g,
                                    const multisoliton& launched,
                                    bool joint,
                                    const link& fiber,
                                    std::size_t stride,
                                    std::size_t offset)
{
    const noise_sites sites(fiber);
    const std::size_t size = launched.order(joint).size();
    matrix<double> total(size, size);
    double z = 0;
    for (std::size_t site = 0; site <= sites.sections(); ++site) {
        const double length = site > 0 ? sites.section_z(site - 1) : 0;
        z += length;
        if (joint) {
            carry(total, launched, length);
        }
        const std::size_t first = site / stride * stride;
        const std::size_t end = std::min(first + stride, sites.sections() + 1);
        double share = 0;
        for (std::size_t own = first;
             site == first + offset * (end - first) / stride && own < end;
             ++own) {
            share += sites.share(own);
        }
        if (share > 0) {
            const multisoliton here = launched.evolved(z);
            add_scaled(total,
                       share * fiber.noise_variance(g, launched.polarisations),
                       unbounded_covariance(g, here, joint));
        }
    }
    return total;
}

matrix<double> covariance(const grid& g,
                          const cvector& eigenvalues,
                          const cvector& b,
                          double noise_variance,
                          bool joint,
                          const link& fiber,
                          std::size_t polarisations)
{
    require_noise_variance(noise_variance);
    require_anomalous(fiber, "solitons");
    const multisoliton launched(eigenvalues, b, polarisations);
    matrix<double> total = amplifier_covariance(g, launched, joint, fiber);
    add_scaled(total,
               noise_variance,
               unbounded_covariance(g, launched.evolved(fiber.z()), joint));
    return with_unused_b(total, launched);
}

diagnostic window_diagnostic(const grid& g,
                             const cvector& eigenvalues,
                             const cvector& b,
                             const link& fiber,
                             std::size_t polarisations)
{
    return window_diagnostic(
        g, multisoliton(eigenvalues, b, polarisations), cut_off_share, fiber);
}

diagnostic window_diagnostic(const grid& g,
                             const multisoliton& launched,
                             double allowed_cut,
                             const link& fiber)
{
    // Each soliton moves at a constant velocity, so the far end is the worst case.
    const auto [first, last] = launched.evolved(fiber.z()).extent(allowed_cut);
    if (first >= g.t_min() && last <= g.t_max()) {
        return {};
    }
    return diagnose(
        "pulse_leaves_window",
        "a pulse will drift or spread out of its window: after {km:g} km it reaches from "
        "t = {first:.3g} to {last:.3g}, but the window runs from {t_min:g} to {t_max:g}",
        arg("km", fiber.length_km()),
        arg("first", first),
        arg("last", last),
        arg("t_min", g.t_min()),
        arg("t_max", g.t_max()));
}

} // namespace gr::nfdm
