// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernels/find_roots.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/find_roots.cc"
#include <hwy/foreach_target.h>

#include "kernels/manakov_lanes-inl.h"
#include "kernels/root_search-inl.h"
#include "kernels/scalar_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

void find_roots(const search_plan& plan,
                const cfloat* samples,
                std::size_t count,
                bool with_b,
                row* scratch,
                root_rows* roots,
                row& found)
{
    // In each pair, the first object holds the full grid and the second the coarse grid.
    scalar_lanes one[2] = {
        { plan.samples, plan.b_interval, scratch + plan.coarse_rows(), plan.roots == 1 },
        { plan.coarse_samples(), 1, scratch, plan.roots == 1 }
    };
    manakov_lanes two[2] = {
        { plan.samples, plan.b_interval, plan.view, scratch + plan.coarse_rows() },
        { plan.coarse_samples(), 1, plan.view, scratch }
    };
    pulse_lanes& pulses =
        plan.polarisations == 1 ? static_cast<pulse_lanes&>(one[0]) : two[0];
    pulse_lanes& coarse =
        plan.polarisations == 1 ? static_cast<pulse_lanes&>(one[1]) : two[1];
    const auto decimation = static_cast<float>(plan.decimation);
    // This is twice the time, in its own samples, by which the centre of the decimated
    // window lies late.
    const float overhang = static_cast<float>(plan.samples - 1) -
                           static_cast<float>(plan.input_samples - 1) / decimation;
    for (std::size_t first = 0; first < count; first += lanes) {
        const cfloat* own = samples + first * plan.length();
        const std::size_t taken = std::min(lanes, count - first);
        plan.decimation == 1
            ? pulses.take(own, taken, plan.dt)
            : pulses.take_decimated(
                  own, taken, plan.dt / decimation, plan.input_samples, plan.decimation);
        if (plan.stride > 1) {
            coarse.take_coarse(pulses, plan.stride);
        }
        (plan.stride > 1 ? coarse : pulses)
            .expect(own + taken * plan.length(), lanes * plan.length());
        root_search search(plan, pulses, coarse);
        search.run();
        if (with_b) {
            pulses.prepare_b();
        }
        const mask usable = hn::AndNot(search.unexplained(), pulses.valid());
        vfloat total = hn::IfThenZeroElse(usable, splat(-1));
        for (std::size_t k = 0; k < plan.roots; ++k) {
            const mask present = hn::And(usable, search.position(k).im > splat(0));
            const vcomplex mu = choose(present, search.position(k), splat(cfloat()));
            vcomplex log_b[2] = { mu, mu };
            if (with_b && any(present)) {
                pulses.log_b(mu, log_b);
                log_b[0] = mul_sub(times_j(mu), splat(overhang), log_b[0]);
                log_b[1] = mul_sub(times_j(mu),
                                   splat(plan.view == chart::ratio ? 0 : overhang),
                                   log_b[1]);
            }
            total = total + hn::IfThenElseZero(present, splat(1));
            store(mu.re / splat(plan.dt), &roots[k].xi[first]);
            store(mu.im / splat(plan.dt), &roots[k].eta[first]);
            for (std::size_t p = 0; p < plan.polarisations; ++p) {
                store(bounded(log_b[p].re, -1e6F, 1e6F), &roots[k].log_abs_b[p][first]);
                store(bounded(log_b[p].im, -1e7F, 1e7F), &roots[k].arg_b[p][first]);
            }
        }
        store(total, &found[first]);
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

NFDM_FLUSHING_KERNEL(find_roots);

} // namespace gr::nfdm::kernels
#endif
