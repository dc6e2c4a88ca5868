// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/darboux.h"

#include "kernels/darboux.h"
#include "support/numbers.h"

#include <algorithm>
#include <numeric>

namespace gr::nfdm {

darboux::darboux(const multisoliton& spectrum) : d_stage_of(spectrum.size())
{
    const std::size_t count = spectrum.size();
    std::vector<std::size_t> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
        return spectrum.eigenvalues[a].imag() > spectrum.eigenvalues[b].imag();
    });
    for (std::size_t i = 0; i < count; ++i) {
        const cdouble lambda = spectrum.eigenvalues[order[i]];
        cdouble log_constant = 0;
        for (const stage& earlier : d_stages) {
            log_constant += std::log(blaschke(lambda, earlier.eigenvalue));
        }
        d_stages.push_back({ lambda, spectrum.log_b[order[i]], log_constant, {}, 0 });
        d_stage_of[order[i]] = i;
        for (const std::size_t k : order) {
            const cdouble pole = std::conj(lambda);
            d_weights.push_back((lambda - pole) / (spectrum.eigenvalues[k] - pole));
        }
    }
    d_single_weights.assign(d_weights.begin(), d_weights.end());
}

void darboux::sample(const grid& g, const cdouble* log_factors, cfloat* out) const
{
    std::array<cfloat, kernels::max_roots> mu;
    std::array<cfloat, kernels::max_roots> log_b;
    for (std::size_t k = 0; k < d_stages.size(); ++k) {
        const stage& s = d_stages[d_stage_of[k]];
        const cdouble centred =
            s.log_b + log_factors[k] + j * s.eigenvalue * (g.t_min() + g.t_max());
        mu.at(d_stage_of[k]) = cfloat(s.eigenvalue * g.dt());
        log_b.at(d_stage_of[k]) =
            cfloat(cdouble(centred.real(), std::remainder(centred.imag(), 2 * pi)));
    }
    kernels::darboux(d_stages.size(),
                     mu.data(),
                     log_b.data(),
                     d_single_weights.data(),
                     static_cast<float>(g.dt()),
                     g.samples(),
                     out);
}

darboux::spinor darboux::project(std::size_t i, const spinor& v) const
{
    const spinor& psi = d_stages[i].psi;
    const cdouble share = std::conj(psi[0]) * v[0] + std::conj(psi[1]) * v[1];
    return { psi[0] * share, psi[1] * share };
}

darboux::spinor darboux::dress(std::size_t i, std::size_t k, const spinor& v) const
{
    const cdouble weight = d_weights[i * d_stages.size() + k];
    const spinor along = project(i, v);
    return { v[0] - weight * along[0], v[1] - weight * along[1] };
}

cdouble darboux::move_to(double t, const seed* seeds)
{
    d_time = t;
    for (stage& s : d_stages) {
        // (exp(-j lambda t), -b exp(j lambda t)), divided by its larger entry.
        const cdouble first = -j * s.eigenvalue * t;
        const cdouble ratio = s.log_b - 2.0 * first;
        const bool first_leads = ratio.real() < 0;
        s.psi = first_leads ? spinor{ 1.0, -std::exp(ratio) }
                            : spinor{ std::exp(-ratio), -1.0 };
        s.log_scale = first_leads ? first : s.log_b - first;
    }
    for (std::size_t k = 0; seeds != nullptr && k < d_stages.size(); ++k) {
        spinor& psi = d_stages[d_stage_of[k]].psi;
        psi = { psi[0] * seeds[k][0][0] + psi[1] * seeds[k][1][0],
                psi[0] * seeds[k][0][1] + psi[1] * seeds[k][1][1] };
    }
    cdouble q = 0;
    for (std::size_t i = 0; i < d_stages.size(); ++i) {
        stage& s = d_stages[i];
        s.length = std::sqrt(std::norm(s.psi[0]) + std::norm(s.psi[1]));
        s.psi = { s.psi[0] * (1 / s.length), s.psi[1] * (1 / s.length) };
        q += 4 * s.eigenvalue.imag() * s.psi[0] * std::conj(s.psi[1]);
        for (std::size_t k = i + 1; k < d_stages.size(); ++k) {
            d_stages[k].psi = dress(i, k, d_stages[k].psi);
        }
    }
    return q;
}

darboux::spinor darboux::jost(std::size_t k, cdouble log_factor) const
{
    const std::size_t own = d_stage_of[k];
    const stage& s = d_stages[own];
    spinor v{ -std::conj(s.psi[1]), std::conj(s.psi[0]) };
    for (std::size_t i = own + 1; i < d_stages.size(); ++i) {
        v = dress(i, own, v);
    }
    const cdouble scale =
        std::exp(log_factor + s.log_b + s.log_constant - s.log_scale) / s.length;
    return { v[0] * scale, v[1] * scale };
}

darboux::spinor darboux::jost_twist(std::size_t k) const
{
    // The product of all dressing factors has the columns phi exp(j lambda t) and
    // psi exp(-j lambda t). Carry both, and their derivatives, through the factors.
    const std::size_t own = d_stage_of[k];
    std::array<spinor, 2> value{ spinor{ 1.0, 0.0 }, spinor{ 0.0, 1.0 } };
    std::array<spinor, 2> slope{};
    for (std::size_t i = 0; i < d_stages.size(); ++i) {
        const cdouble weight = d_weights[i * d_stages.size() + own];
        const cdouble weight_slope =
            weight * weight * (j / (2 * d_stages[i].eigenvalue.imag()));
        for (std::size_t c = 0; c < 2; ++c) {
            const spinor along = project(i, value[c]);
            slope[c] = dress(i, own, slope[c]);
            for (std::size_t r = 0; r < 2; ++r) {
                slope[c][r] -= weight_slope * along[r];
                value[c][r] -= weight * along[r];
            }
        }
    }
    spinor twist;
    for (std::size_t r = 0; r < 2; ++r) {
        twist[r] = (slope[0][r] - 2.0 * j * d_time * value[0][r]) * value[1][r] -
                   value[0][r] * slope[1][r];
    }
    return twist;
}

} // namespace gr::nfdm
