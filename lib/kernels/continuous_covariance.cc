// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/continuous.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/continuous_covariance.cc"
#include <hwy/foreach_target.h>

#include "kernels/any_lanes-inl.h"
#include "kernels/dense-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! The Jost solutions have unit norm, so no derivative exceeds 1. In fixed point, each is
//! rounded by 7e-5 rms, which changes the covariance far less than its ridge does.
using derivative_pair = fixed_point_entries::entry;

//! Stores the derivatives of Re b and Im b with respect to the real and the imaginary
//! part of one coupling coefficient, where db = direct ds - mirrored ds*.
HWY_INLINE void put_derivatives(vcomplex direct,
                                vcomplex mirrored,
                                derivative_pair& of_real,
                                derivative_pair& of_imaginary)
{
    const vcomplex by_real = direct - mirrored;
    const vcomplex by_imaginary = direct + mirrored; // divided by j
    of_real = fixed_point_entries::pack(by_real.re, hn::Neg(by_imaginary.im));
    of_imaginary = fixed_point_entries::pack(by_real.im, by_imaginary.re);
}

//! Calls visit(index among the summed samples, first sample, end) for each run of
//! plan.covariance_step samples.
template <class Visit>
HWY_INLINE void for_each_run(const continuous_plan& plan, bool backwards, Visit visit)
{
    for (std::size_t i = 0, runs = plan.covariance_samples(); i < runs; ++i) {
        const std::size_t run = backwards ? runs - 1 - i : i;
        visit(run,
              run * plan.covariance_step,
              std::min((run + 1) * plan.covariance_step, plan.samples));
    }
}

//! One point of the spectrum, with the place for its rows of the Jacobian.
struct jacobian_rows {
    float mu;
    cfloat scale; //!< multiplies b
    derivative_pair* rows;
};

/*!
 * Computes the Jacobian's rows for the real and the imaginary part of b at two points,
 * whose recursions hide each other's latency.
 * \param left holds the left Jost solutions at the last sample of each run
 */
HWY_NOINLINE void differentiate(const scalar_lanes& pulses,
                                const continuous_plan& plan,
                                const std::array<jacobian_rows, 2>& points,
                                vcomplex* left)
{
    const step<vfloat>* steps = pulses.steps();
    const propagator<vfloat> factors[2] = { factor_of(splat(cfloat(points[0].mu))),
                                            factor_of(splat(cfloat(points[1].mu))) };
    wave<vfloat, false> v[2] = { wave<vfloat, false>(), wave<vfloat, false>() };
    for_each_run(
        plan, false, [&](std::size_t run, std::size_t m, std::size_t end) HWY_ATTR {
            for (; m < end; ++m) {
#pragma GCC unroll 2
                for (std::size_t i = 0; i < 2; ++i) {
                    v[i].advance_on_axis(factors[i], steps[m]);
                    if (m + 1 == end) {
                        left[4 * run + 2 * i] = v[i].v1;
                        left[4 * run + 2 * i + 1] = v[i].v2;
                    }
                    v[i].couple(steps[m].s);
                }
            }
        });
    wave<vfloat, false> r[2] = { wave<vfloat, false>(), wave<vfloat, false>() };
#pragma GCC unroll 2
    for (std::size_t i = 0; i < 2; ++i) {
        // The magnitude of the factor that the steps omit follows from |a|^2 + |b|^2 = 1.
        const vcomplex omitted = pulses.scale(splat(cfloat(points[i].mu)));
        r[i].v1 = splat(cfloat());
        r[i].v2 =
            splat(points[i].scale) * omitted *
            (splat(1) / hn::Sqrt(norm(omitted * v[i].v1) + norm(omitted * v[i].v2)));
    }
    const std::size_t stride = plan.jacobian_stride();
    for_each_run(
        plan, true, [&](std::size_t run, std::size_t first, std::size_t m) HWY_ATTR {
#pragma GCC unroll 2
            for (std::size_t i = 0; i < 2; ++i) {
                put_derivatives(r[i].v1 * left[4 * run + 2 * i + 1],
                                r[i].v2 * left[4 * run + 2 * i],
                                points[i].rows[run],
                                points[i].rows[stride + run]);
            }
            while (m-- > first) {
#pragma GCC unroll 2
                for (std::size_t i = 0; i < 2; ++i) {
                    r[i].couple(conj(steps[m].s) * splat(-1));
                    r[i].advance_on_axis(factors[i], steps[m]);
                }
            }
        });
}

//! Does the same at one point, for b of both polarisations. A row times the coupling step
//! is the step of -s* on a column.
HWY_NOINLINE void differentiate(const manakov_lanes& pulses,
                                const continuous_plan& plan,
                                const jacobian_rows& point,
                                vcomplex* left)
{
    const propagator<vfloat> factor = factor_of(splat(cfloat(point.mu)));
    manakov_wave<vfloat, false> v(0);
    for_each_run(
        plan, false, [&](std::size_t run, std::size_t m, std::size_t end) HWY_ATTR {
            for (; m < end; ++m) {
                v.advance(factor, pulses.steps()[m]);
                if (m + 1 == end) {
                    left[3 * run] = v.v.first;
                    std::copy_n(v.v.rest, 2, left + 3 * run + 1);
                }
                v.couple(factor, pulses.steps()[m]);
            }
        });
    const vcomplex scale = splat(point.scale) * pulses.scale(splat(cfloat(point.mu)));
    derivative_pair* rows = point.rows;
    for (std::size_t out = 0; out < 2; ++out, rows += 2 * plan.jacobian_stride()) {
        manakov_wave<vfloat, false> r(1);
        r.v.rest[0] = pulses.frame(out, 0) * scale;
        r.v.rest[1] = pulses.frame(out, 1) * scale;
        derivative_pair* of_real = rows;
        derivative_pair* of_imaginary = rows + plan.jacobian_stride();
        for_each_run(
            plan, true, [&](std::size_t run, std::size_t first, std::size_t m) HWY_ATTR {
                for (std::size_t p = 0; p < 2; ++p) {
                    put_derivatives(r.v.first * left[3 * run + 1 + p],
                                    r.v.rest[p] * left[3 * run],
                                    of_real[2 * run + p],
                                    of_imaginary[2 * run + p]);
                }
                while (m-- > first) {
                    manakov_step<vfloat> transposed = pulses.steps()[m];
                    transposed.s[0] = conj(transposed.s[0]) * splat(-1);
                    transposed.s[1] = conj(transposed.s[1]) * splat(-1);
                    r.couple(factor, transposed);
                    r.advance(factor, transposed);
                }
            });
    }
}

HWY_INLINE void differentiate(const manakov_lanes& pulses,
                              const continuous_plan& plan,
                              const std::array<jacobian_rows, 2>& points,
                              vcomplex* left)
{
    differentiate(pulses, plan, points[0], left);
    if (points[1].rows != points[0].rows) {
        differentiate(pulses, plan, points[1], left);
    }
}

//! Writes the lower triangle of the covariance, from `size` rows of the Jacobian.
HWY_NOINLINE void multiply_out(const continuous_plan& plan,
                               const derivative_pair* jacobian,
                               std::size_t size,
                               vfloat* lower)
{
    const auto multiply = [&](auto entries) HWY_ATTR {
        gram<decltype(entries)>(jacobian,
                                size,
                                plan.polarisations * plan.covariance_samples(),
                                plan.jacobian_stride(),
                                1 / static_cast<float>(plan.covariance_samples()),
                                lower);
    };
#if HWY_TARGET == HWY_AVX3
    if (fused_fixed_point_entries::is_supported()) {
        multiply(fused_fixed_point_entries());
        return;
    }
#endif
    multiply(fixed_point_entries());
}

void continuous_covariance(const continuous_plan& plan,
                           const cfloat* pulses,
                           std::size_t count,
                           std::size_t first,
                           std::size_t points,
                           row* scratch,
                           row* covariance)
{
    auto* left = reinterpret_cast<vcomplex*>(scratch + plan.step_rows());
    auto* jacobian =
        reinterpret_cast<derivative_pair*>(scratch + plan.covariance_scratch_rows(0));
    const auto point = [&](std::size_t i) {
        return jacobian_rows{ plan.levels[0][first + i].mu,
                              plan.time_shifts[first + i],
                              jacobian + plan.width() * i * plan.jacobian_stride() };
    };
    for_each_lanes(plan.samples,
                   plan.polarisations,
                   plan.dt,
                   pulses,
                   count,
                   scratch,
                   [&](const auto& taken, std::size_t lane) HWY_ATTR {
                       for (std::size_t i = 0; i < points; i += 2) {
                           differentiate(taken,
                                         plan,
                                         { point(i), point(std::min(i + 1, points - 1)) },
                                         left);
                       }
                       multiply_out(plan,
                                    jacobian,
                                    plan.width() * points,
                                    triangle_of(covariance, plan.width() * points, lane));
                   });
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

NFDM_FLUSHING_KERNEL(continuous_covariance);

} // namespace gr::nfdm::kernels
#endif
