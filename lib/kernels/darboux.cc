// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/darboux.h"

#include "kernels/flush_denormals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/darboux.cc"
#include <hwy/foreach_target.h>

#include "kernels/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Adds to q the polarisations of one vector of samples. \param turns the phase of each b
//! exp(2j lambda t)
template <std::size_t Polarisations>
HWY_INLINE void add_solitons(std::size_t roots,
                             const darboux_stage* stages,
                             const cfloat* weights,
                             float dt,
                             vfloat time,
                             const vcomplex* turns,
                             vcomplex* q)
{
    constexpr std::size_t size = Polarisations + 1;
    vcomplex psi[max_roots][size];
    for (std::size_t k = 0; k < roots; ++k) {
        // (1, -b exp(2j lambda t)), divided by the size of its larger part.
        const vfloat log_size = hn::MulAdd(
            splat(-2 * stages[k].mu.imag()), time, splat(stages[k].log_b.real()));
        const vfloat small = exp(hn::Neg(hn::Abs(log_size)));
        const mask first_leads = log_size < splat(0);
        const vcomplex rest =
            turns[k] * hn::Neg(hn::IfThenElse(first_leads, small, splat(1)));
        psi[k][0] = { hn::IfThenElse(first_leads, splat(1), small), splat(0) };
        for (std::size_t p = 0; p < Polarisations; ++p) {
            psi[k][p + 1] =
                Polarisations == 1 ? rest : rest * splat(stages[k].direction[p]);
        }
    }
    for (std::size_t i = 0; i < roots; ++i) {
        vfloat length = norm(psi[i][0]);
        for (std::size_t c = 1; c < size; ++c) {
            length = length + norm(psi[i][c]);
        }
        const vfloat scale = splat(1) / length;
        vcomplex dual[size]; // the projector on psi is psi times this
        for (std::size_t c = 0; c < size; ++c) {
            dual[c] = conj(psi[i][c]) * scale;
        }
        for (std::size_t p = 0; p < Polarisations; ++p) {
            q[p] = mul_add(
                psi[i][0] * dual[p + 1], splat(4 * stages[i].mu.imag() / dt), q[p]);
        }
        for (std::size_t k = i + 1; k < roots; ++k) {
            vcomplex share = dual[0] * psi[k][0];
            for (std::size_t c = 1; c < size; ++c) {
                share = mul_add(dual[c], psi[k][c], share);
            }
            share = share * splat(-weights[i * roots + k]);
            for (std::size_t c = 0; c < size; ++c) {
                psi[k][c] = mul_add(share, psi[i][c], psi[k][c]);
            }
        }
    }
}

void darboux(std::size_t roots,
             const darboux_stage* stages,
             const cfloat* weights,
             float dt,
             std::size_t samples,
             std::size_t polarisations,
             cfloat* out)
{
    // Phases are turned on from vector to vector, and set anew before their rounding adds
    // up.
    constexpr std::size_t turned_samples = 8 * lanes;
    vcomplex turns[max_roots];
    vcomplex strides[max_roots];
    for (std::size_t k = 0; k < roots; ++k) {
        strides[k] = phasor(splat(stages[k].mu.real() * (2 * lanes / two_pi)));
    }
    cfloat padded[2 * lanes];
    for (std::size_t first = 0; first < samples; first += lanes) {
        const vfloat time = hn::Iota(
            floats(), static_cast<float>(first) - static_cast<float>(samples - 1) / 2);
        for (std::size_t k = 0; k < roots; ++k) {
            turns[k] = first % turned_samples != 0
                           ? turns[k] * strides[k]
                           : phasor(hn::MulAdd(splat(2 * stages[k].mu.real()),
                                               time,
                                               splat(stages[k].log_b.imag())) *
                                    splat(1 / two_pi));
        }
        vcomplex q[2] = { splat(cfloat()), splat(cfloat()) };

        cfloat* to = first + lanes <= samples ? out + first * polarisations : padded;
        if (polarisations == 1) {
            add_solitons<1>(roots, stages, weights, dt, time, turns, q);
            store(q[0], to);
        } else {
            add_solitons<2>(roots, stages, weights, dt, time, turns, q);
            hn::StoreInterleaved4(q[0].re,
                                  q[0].im,
                                  q[1].re,
                                  q[1].im,
                                  floats(),
                                  reinterpret_cast<float*>(to));
        }
        if (to == padded) {
            std::copy_n(
                padded, (samples - first) * polarisations, out + first * polarisations);
        }
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

HWY_EXPORT(darboux);

void darboux(std::size_t roots,
             const darboux_stage* stages,
             const cfloat* weights,
             float dt,
             std::size_t samples,
             std::size_t polarisations,
             cfloat* out)
{
    const flush_denormals fast;
    HWY_DYNAMIC_DISPATCH(darboux)
    (roots, stages, weights, dt, samples, polarisations, out);
}

} // namespace gr::nfdm::kernels
#endif
