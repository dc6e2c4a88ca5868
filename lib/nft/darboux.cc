// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/darboux.h"

#include "kernels/darboux.h"
#include "nft/dressing.h"
#include "support/numbers.h"

#include <algorithm>
#include <numeric>

namespace gr::nfdm {

std::vector<std::size_t> darboux_order(const cvector& eigenvalues)
{
    std::vector<std::size_t> order(eigenvalues.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
        return eigenvalues[a].imag() > eigenvalues[b].imag();
    });
    return order;
}

darboux::darboux(const multisoliton& spectrum)
    : d_polarisations(spectrum.polarisations),
      d_view(spectrum.view),
      d_stage_of(spectrum.size())
{
    const std::size_t count = spectrum.size();
    const std::vector<std::size_t> order = darboux_order(spectrum.eigenvalues);
    d_stages.reserve(count);
    d_weights.reserve(count * count);
    for (std::size_t i = 0; i < count; ++i) {
        const cdouble lambda = spectrum.eigenvalues[order[i]];
        cdouble determinant = 1;
        for (const stage& earlier : d_stages) {
            determinant *= blaschke(lambda, earlier.eigenvalue);
        }
        d_stages.push_back({ lambda, {}, spectrum.b(order[i]), determinant });
        std::copy_n(&spectrum.log_b[order[i] * d_polarisations],
                    d_polarisations,
                    d_stages.back().log_b.begin());
        d_stage_of[order[i]] = i;
        for (const std::size_t k : order) {
            d_weights.push_back(darboux_weight(lambda, spectrum.eigenvalues[k]));
        }
    }
    d_single_weights.assign(d_weights.begin(), d_weights.end());
}

amplitude darboux::moved(std::size_t k, const cdouble* steps) const
{
    if (d_polarisations == 1) {
        return { d_stages[d_stage_of[k]].log_b[0] + (steps != nullptr ? steps[k] : 0) };
    }
    jones log_b = d_stages[d_stage_of[k]].log_b;
    for (std::size_t p = 0; steps != nullptr && p < d_polarisations; ++p) {
        add_in_chart(d_view, p, steps[k * d_polarisations + p], log_b.data());
    }
    return amplitude::of(log_b.data(), d_polarisations);
}

void darboux::set_steps(const cdouble* steps)
{
    for (std::size_t k = 0; k < d_stages.size(); ++k) {
        d_stages[d_stage_of[k]].b = moved(k, steps);
    }
}

bool darboux::can_sample(const grid& g) const
{
    double peak = 0;
    for (const stage& s : d_stages) {
        peak += 2 * s.eigenvalue.imag();
    }
    return d_stages.size() <= kernels::max_roots && peak * g.dt() < 1.8;
}

template <class Real>
void darboux::sample(const grid& g, const cdouble* steps, std::complex<Real>* out) const
{
    using value = std::complex<Real>;
    per_root<kernels::darboux_stage<Real>> stages(d_stages.size());
    for (std::size_t k = 0; k < d_stages.size(); ++k) {
        const cdouble lambda = d_stages[d_stage_of[k]].eigenvalue;
        const amplitude b = moved(k, steps);
        stages[d_stage_of[k]] = { value(lambda * g.dt()),
                                  value(principal(b.log +
                                                  j * lambda * (g.t_min() + g.t_max()))),
                                  { value(b.direction[0]), value(b.direction[1]) } };
    }
    const auto run = [&](auto kernel, const value* weights) {
        kernel(d_stages.size(),
               stages.data(),
               weights,
               static_cast<Real>(g.dt()),
               g.samples(),
               d_polarisations,
               out);
    };
    if constexpr (std::is_same_v<Real, float>) {
        run(kernels::darboux, d_single_weights.data());
    } else {
        run(kernels::darboux_double, d_weights.data());
    }
}

template void darboux::sample(const grid&, const cdouble*, cfloat*) const;
template void darboux::sample(const grid&, const cdouble*, cdouble*) const;

template <std::size_t Size>
inline cdouble darboux::dress(std::size_t i, std::size_t k, spinor& v) const
{
    return nfdm::dress<Size>(d_stages[i].psi, d_weights[i * d_stages.size() + k], v);
}

jones darboux::move_to(double t, const seed* seeds)
{
    d_time = t;
    for (stage& s : d_stages) {
        s.weights.weigh(s.b.log + product(cdouble(0, 2 * t), s.eigenvalue));
        s.psi[0] = s.weights.first;
        for (std::size_t p = 0; p < d_polarisations; ++p) {
            s.psi[p + 1] = product(-s.weights.second, s.b.direction[p]);
        }
    }
    for (std::size_t k = 0; seeds != nullptr && k < d_stages.size(); ++k) {
        stage& s = d_stages[d_stage_of[k]];
        for (std::size_t c = 0; c <= d_polarisations; ++c) {
            s.psi[c] =
                s.weights.first * seeds[k][0][c] - s.weights.second * seeds[k][1][c];
        }
    }
    return d_polarisations == 1 ? add_solitons<2>(d_stages, d_weights.data())
                                : add_solitons<3>(d_stages, d_weights.data());
}

//! Computes jost_frame::bound. The matrix D of jost_frame is the product of the Darboux
//! matrices of all stages.
template <std::size_t Size>
inline spinor darboux::bound(std::size_t own) const
{
    const stage& s = d_stages[own];
    const jones& n = s.b.direction;
    spinor v = s.weights.late() ? spinor{ 0.0, n[0], n[1] } : spinor{ 1.0 };
    // With one polarisation, the eigenvalue's own stage leaves only the component
    // orthogonal to its auxiliary vector.
    if constexpr (Size == 2) {
        const cdouble size = s.determinant * s.scale;
        v = { product(-std::conj(s.psi[1]), size), product(std::conj(s.psi[0]), size) };
    }
    for (std::size_t i = Size == 2 ? own + 1 : 0; i < d_stages.size(); ++i) {
        dress<Size>(i, own, v);
    }
    return v;
}

template <std::size_t Size>
void darboux::fill(std::size_t own, bool with_slope, jost_frame& made) const
{
    const jones& n = d_stages[own].b.direction;
    made.bound = bound<Size>(own);
    if constexpr (Size > 2) {
        made.across = { 0.0, orthogonal(n)[0], orthogonal(n)[1] };
        for (std::size_t i = 0; i < d_stages.size(); ++i) {
            dress<Size>(i, own, made.across);
        }
    }
    if (!with_slope) {
        return;
    }
    spinor carried{ made.first, -made.second * n[0], -made.second * n[1] };
    for (std::size_t i = 0; i < d_stages.size(); ++i) {
        dress<Size>(i, own, made.slope);
        if (i <= own) { // its own stage reduces `carried` to zero
            const cdouble share = dress<Size>(i, own, carried) *
                                  d_weights[i * d_stages.size() + own] *
                                  (j / (2 * d_stages[i].eigenvalue.imag()));
            for (std::size_t c = 0; c < Size; ++c) {
                made.slope[c] -= share * d_stages[i].psi[c];
            }
        }
    }
    made.add_travel<Size>(d_time);
}

jost_frame darboux::frame(std::size_t k, bool with_slope) const
{
    jost_frame made = d_stages[d_stage_of[k]].weights;
    d_polarisations == 1 ? fill<2>(d_stage_of[k], with_slope, made)
                         : fill<3>(d_stage_of[k], with_slope, made);

    return made;
}

spinor darboux::jost(std::size_t k) const
{
    const stage& s = d_stages[d_stage_of[k]];
    const cdouble phase = product(cdouble(0, d_time), s.eigenvalue);
    const cdouble scale = std::exp(s.weights.late() ? s.b.log + phase : -phase);
    const spinor v =
        d_polarisations == 1 ? bound<2>(d_stage_of[k]) : bound<3>(d_stage_of[k]);
    return { product(v[0], scale), product(v[1], scale), product(v[2], scale) };
}

} // namespace gr::nfdm
