// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/darboux.h"

#include "kernels/flush_denormals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/darboux.cc"
#include <hwy/foreach_target.h>

#include "kernels/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

void darboux(std::size_t roots,
             const cfloat* mu,
             const cfloat* log_b,
             const cfloat* weights,
             float dt,
             std::size_t samples,
             cfloat* out)
{
    vcomplex psi[max_roots][2];
    map_samples(out, out, samples, [&](vcomplex /*old*/, std::size_t first) HWY_ATTR {
        const vfloat time = hn::Iota(
            floats(), static_cast<float>(first) - static_cast<float>(samples - 1) / 2);
        for (std::size_t k = 0; k < roots; ++k) {
            // (1, -b exp(2j lambda t)), divided by the size of its larger entry.
            const vcomplex ratio =
                mul_add(splat(cfloat(0, 2) * mu[k]), time, splat(log_b[k]));
            const vfloat small = exp(hn::Neg(hn::Abs(ratio.re)));
            const mask first_leads = ratio.re < splat(0);
            psi[k][0] = { hn::IfThenElse(first_leads, splat(1), small), splat(0) };
            psi[k][1] = phasor(ratio.im * splat(1 / two_pi)) *
                        hn::Neg(hn::IfThenElse(first_leads, small, splat(1)));
        }
        vcomplex q = splat(cfloat());
        for (std::size_t i = 0; i < roots; ++i) {
            // The projector on psi is [[upper, cross], [cross*, lower]].
            const vfloat scale = splat(1) / (norm(psi[i][0]) + norm(psi[i][1]));
            const vfloat upper = norm(psi[i][0]) * scale;
            const vfloat lower = norm(psi[i][1]) * scale;
            const vcomplex cross = psi[i][0] * conj(psi[i][1]) * scale;
            q = mul_add(cross, splat(4 * mu[i].imag() / dt), q);
            for (std::size_t k = i + 1; k < roots; ++k) {
                const vcomplex weight = splat(-weights[i * roots + k]);
                const vcomplex top = mul_add(cross, psi[k][1], psi[k][0] * upper);
                const vcomplex bottom =
                    mul_add(conj(cross), psi[k][0], psi[k][1] * lower);
                psi[k][0] = mul_add(weight, top, psi[k][0]);
                psi[k][1] = mul_add(weight, bottom, psi[k][1]);
            }
        }
        return q;
    });
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

HWY_EXPORT(darboux);

void darboux(std::size_t roots,
             const cfloat* mu,
             const cfloat* log_b,
             const cfloat* weights,
             float dt,
             std::size_t samples,
             cfloat* out)
{
    const flush_denormals fast;
    HWY_DYNAMIC_DISPATCH(darboux)(roots, mu, log_b, weights, dt, samples, out);
}

} // namespace gr::nfdm::kernels
#endif
