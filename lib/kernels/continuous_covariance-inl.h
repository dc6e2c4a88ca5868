// SPDX-License-Identifier: GPL-3.0-or-later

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

/*!
 * Computes the Jacobian's rows for the real and the imaginary part of b in each
 * polarisation, at the plan's xi from `first` to before `first` + `points`.
 * \param scratch holds the left Jost solutions at the last sample of each run of
 * plan.covariance_step samples
 */
template <class Lanes>
HWY_NOINLINE void differentiate(const Lanes& pulses,
                                const continuous_plan& plan,
                                std::size_t first,
                                std::size_t points,
                                row* scratch,
                                derivative_pair* jacobian)
{
    using Step = std::decay_t<decltype(*pulses.steps())>;
    constexpr std::size_t P = Lanes::polarisations;
    // With one polarisation, two xi at once hide each other's latency.
    constexpr std::size_t at_once = P == 1 ? 2 : 1;
    const Step* steps = pulses.steps();
    const std::size_t runs = plan.covariance_samples();
    const std::size_t stride = plan.jacobian_stride();
    const auto end_of = [step = plan.covariance_step,
                         samples = plan.samples](std::size_t run) {
        return std::min((run + 1) * step, samples);
    };
    auto* left = reinterpret_cast<column<P>(*)[at_once]>(scratch);
    for (std::size_t done = 0; done < points; done += at_once) {
        const auto at = [&](std::size_t i) { return std::min(done + i, points - 1); };
        propagator<vfloat, true> factors[at_once];
        wave<Step> waves[at_once];
#pragma GCC unroll 2
        for (std::size_t i = 0; i < at_once; ++i) {
            factors[i] = factor_of<true>(splat(cfloat(plan.levels[0][first + at(i)].mu)));
            waves[i].start(0);
        }
        for (std::size_t run = 0, m = 0; run < runs; ++run) {
            for (const std::size_t end = end_of(run); m < end; ++m) {
#pragma GCC unroll 2
                for (std::size_t i = 0; i < at_once; ++i) {
                    waves[i].advance(factors[i], steps[m]);
                    if (m + 1 == end) {
                        left[run][i] = waves[i].v;
                    }
                    steps[m].couple(factors[i].mu, waves[i]);
                }
            }
        }
        for (std::size_t out = 0; out < P; ++out) {
            derivative_pair* rows[at_once];
#pragma GCC unroll 2
            for (std::size_t i = 0; i < at_once; ++i) {
                rows[i] = jacobian + 2 * (P * at(i) + out) * stride;
                const vcomplex omitted = pulses.scale(factors[i].mu);
                const vcomplex scale = splat(plan.time_shifts[first + at(i)]) * omitted;
                column<P>& r = waves[i].v;
                if constexpr (P == 1) {
                    // The magnitude of the factor that the steps omit follows from
                    // |a|^2 + |b|^2 = 1.
                    r[1] = scale * (splat(1) / hn::Sqrt(norm(omitted * r[0]) +
                                                        norm(omitted * r[1])));
                } else {
                    r[1] = pulses.frame(out, 0) * scale;
                    r[2] = pulses.frame(out, 1) * scale;
                }
                r[0] = splat(cfloat());
            }
            for (std::size_t run = runs; run-- > 0;) {
#pragma GCC unroll 2
                for (std::size_t n = 0; n < at_once * P; ++n) {
                    const std::size_t i = n / P;
                    const std::size_t p = n % P;
                    put_derivatives(waves[i].v[0] * left[run][i][1 + p],
                                    waves[i].v[1 + p] * left[run][i][0],
                                    rows[i][P * run + p],
                                    rows[i][stride + P * run + p]);
                }
                for (std::size_t m = end_of(run); m-- > run * plan.covariance_step;) {
                    // A row times the coupling step is the step of -s* on a column.
                    Step transposed = steps[m];
#pragma GCC unroll 2
                    for (vcomplex& s : transposed.s) {
                        s = conj(s) * splat(-1);
                    }
#pragma GCC unroll 2
                    for (std::size_t i = 0; i < at_once; ++i) {
                        transposed.couple(factors[i].mu, waves[i]);
                        waves[i].advance(factors[i], transposed);
                    }
                }
            }
        }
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
#if HWY_TARGET <= HWY_AVX3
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
    auto* jacobian =
        reinterpret_cast<derivative_pair*>(scratch + plan.covariance_scratch_rows(0));
    const std::size_t size = plan.width() * points;
    for_each_lanes(
        plan, pulses, count, scratch, [&](const auto& taken, std::size_t lane) HWY_ATTR {
            differentiate(
                taken, plan, first, points, scratch + plan.step_rows(), jacobian);
            multiply_out(plan, jacobian, size, triangle_of(covariance, size, lane));
        });
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
