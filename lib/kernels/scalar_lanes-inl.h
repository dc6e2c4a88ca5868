// SPDX-License-Identifier: GPL-3.0-or-later
// This class implements pulse_lanes for one polarisation.

#if defined(NFDM_SCALAR_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_SCALAR_LANES_INL_H
#undef NFDM_SCALAR_LANES_INL_H
#else
#define NFDM_SCALAR_LANES_INL_H
#endif

#include "kernels/pulse_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

class scalar_lanes final : public pulse_lanes
{
public:
    static constexpr std::size_t polarisations = 1;

    //! \param one_root whether the search will never evaluate two roots at once
    HWY_INLINE scalar_lanes(std::size_t samples,
                            std::size_t interval,
                            void* memory,
                            bool one_root = false)
        : pulse_lanes(samples, interval),
          d_one_root(one_root),
          d_steps(static_cast<step<vfloat>*>(memory)),
          d_marks(reinterpret_cast<mark*>(d_steps + samples))
    {
    }

    HWY_NOINLINE void
    take(const std::complex<float>* pulses, std::size_t count, float dt) override
    {
        builder build(dt);
        step<vfloat>* out = d_steps;
        for_each_column(pulses, count, d_samples, d_samples, [&](vcomplex q) HWY_ATTR {
            *out++ = build.next(q);
        });
        d_total = build.total();
        d_strength = d_total.log_secant;
    }

    HWY_NOINLINE void take_decimated(const std::complex<float>* pulses,
                                     std::size_t count,
                                     float dt,
                                     std::size_t samples,
                                     std::size_t factor) override
    {
        step<vfloat>* out = d_steps;
        for_each_decimated<1>(
            pulses, count, samples, factor, [&](vcomplex q) HWY_ATTR { out++->s = q; });
        builder build(dt);
        for (out = d_steps; out != d_steps + d_samples; ++out) {
            *out = build.next(out->s);
        }
        d_total = build.total();
        d_strength = d_total.log_secant;
    }

    HWY_NOINLINE void take_coarse(const pulse_lanes& fine, std::size_t stride) override
    {
        const auto& from = static_cast<const scalar_lanes&>(fine);
        builder build(1);
        step<vfloat>* out = d_steps;
        for_each_sum(
            from.d_samples,
            stride,
            [steps = from.d_steps](std::size_t m) HWY_ATTR {
                return steps[m].s * hn::NegMulAdd(steps[m].alpha, splat(2), splat(1));
            },
            [&](vcomplex u) HWY_ATTR { *out++ = build.next(u); });
        d_total = build.total();
    }

    HWY_NOINLINE void evaluate_pair(const vcomplex* mu, vcomplex* a) const override
    {
        const propagator<vfloat> factors[2] = { factor_of(mu[0]), factor_of(mu[1]) };
        wave<vfloat, false> one;
        wave<vfloat, false> other;
        for (const step<vfloat>* here = d_steps; here != d_steps + d_samples; ++here) {
            one.advance(factors[0], *here);
            other.advance(factors[1], *here);
            one.couple(here->s);
            other.couple(here->s);
        }
        a[0] = one.v1;
        a[1] = other.v1;
    }

    HWY_INLINE const step<vfloat>* steps() const { return d_steps; }

    HWY_NOINLINE void prepare_b() override
    {
        omitted left;
        mark* at = d_marks;
        for (std::size_t first = 0; first < d_samples; first += d_interval) {
            at++->left = left;
            vfloat growth = splat(0);
            for (std::size_t m = first; m < std::min(first + d_interval, d_samples);
                 ++m) {
                left.alpha = left.alpha + d_steps[m].alpha;
                left.beta = left.beta + d_steps[m].beta;
                growth = hn::MulAdd(norm(d_steps[m].s), growth + splat(1), growth);
            }
            left.log_secant = hn::MulAdd(hn::Log1p(floats(), bounded(growth, 0, 1e30F)),
                                         splat(0.5F),
                                         left.log_secant);
        }
        d_total_for_b = left;
    }

    HWY_NOINLINE void log_b(vcomplex mu, vcomplex* out) override
    {
        const propagator<vfloat> factor = factor_of(mu);
        wave<vfloat, false> left;
        wave<vfloat, false> right;
        cross(
            [&](std::size_t m) HWY_ATTR {
                left.advance(factor, d_steps[m]);
                left.couple(factor, d_steps[m]);
            },
            [&](std::size_t m) HWY_ATTR {
                right.couple_back(factor, d_steps[m]);
                right.advance_back(factor, d_steps[m]);
            },
            [&](std::size_t c, bool from_left) HWY_ATTR {
                vcomplex* to = from_left ? d_marks[c].phi : d_marks[c].psi;
                to[0] = from_left ? left.v1 : right.v2;
                to[1] = from_left ? left.v2 : right.v1;
            });

        vfloat best = splat(0);
        vcomplex overlap = splat(std::complex<float>(1));
        vfloat divisor = splat(1);
        vcomplex shift = splat(std::complex<float>());
        for (std::size_t c = 0; c < marks(); ++c) {
            const mark& at = d_marks[c];
            const vfloat right_size = norm(at.psi[0]) + norm(at.psi[1]);
            const vfloat size =
                hn::Sqrt(norm(at.phi[0]) + norm(at.phi[1])) * hn::Sqrt(right_size);
            const mask better = size > best;

            best = hn::IfThenElse(better, size, best);
            overlap =
                choose(better,
                       mul_add(at.phi[0], conj(at.psi[0]), at.phi[1] * conj(at.psi[1])),
                       overlap);
            divisor = hn::IfThenElse(better, right_size, divisor);
            shift = choose(
                better, mul_add(at.left.exponent(mu), splat(2), travel(mu, c)), shift);
        }
        *out = log(overlap * (splat(1) / divisor)) - shift + d_total_for_b.exponent(mu);
    }

private:
    //! Both Jost solutions just before one sample's propagation step.
    struct mark {
        vcomplex phi[2];
        vcomplex psi[2];
        omitted left;
    };

    class builder
    {
    public:
        HWY_INLINE explicit builder(float dt)
            : d_dt(splat(dt)),
              d_last(splat(std::complex<float>())),
              d_last_power(splat(0)),
              d_power(splat(0)),
              d_power_squared(splat(0)),
              d_beta(splat(0))
        {
        }

        HWY_INLINE step<vfloat> next(vcomplex q)
        {
            const vcomplex u = q * d_dt;
            const vfloat x = norm(u);
            // This is tan|u| / |u|. The series is short, but it stays accurate for any
            // |u| at which the splitting itself is.
            const vfloat gain = hn::MulAdd(
                hn::MulAdd(
                    hn::MulAdd(splat(17.F / 315), x, splat(2.F / 15)), x, splat(1.F / 3)),
                x,
                splat(1));
            const step<vfloat> result{ u * gain,
                                       (x + d_last_power) * splat(1.F / 12),
                                       hn::NegMulAdd(d_last.im, u.re, d_last.re * u.im) *
                                           splat(1.F / 12) };
            d_last = u;
            d_last_power = x;
            d_power = d_power + x;
            d_power_squared = hn::MulAdd(x, x, d_power_squared);
            d_beta = d_beta + result.beta;
            return result;
        }

        HWY_INLINE omitted total() const
        {
            omitted sum;
            sum.alpha = d_power * splat(1.F / 6);
            sum.beta = d_beta;
            sum.log_secant =
                hn::MulAdd(d_power_squared, splat(1.F / 12), d_power * splat(0.5F));
            return sum;
        }

    private:
        vfloat d_dt;
        vcomplex d_last;
        vfloat d_last_power;
        vfloat d_power;
        vfloat d_power_squared;
        vfloat d_beta;
    };

    template <std::size_t Count>
    HWY_INLINE void
    run_with_slope(const vcomplex* mu, vcomplex* value, vcomplex* slope) const
    {
        const propagator<vfloat> factors[2] = { factor_of(mu[0]),
                                                factor_of(mu[Count - 1]) };
        wave<vfloat, true> waves[2] = { wave<vfloat, true>(), wave<vfloat, true>() };
        std::size_t fetched = d_fetched;
        for (const step<vfloat>* here = d_steps; here != d_steps + d_samples; ++here) {
            fetch_from(fetched);
#pragma GCC unroll 2
            for (std::size_t i = 0; i < Count; ++i) {
                waves[i].advance(factors[i], *here);
                waves[i].couple(here->s);
            }
        }
        d_fetched = fetched;
#pragma GCC unroll 2
        for (std::size_t i = 0; i < Count; ++i) {
            value[i] = waves[i].v1;
            slope[i] = waves[i].d1;
        }
    }

    //! Does the same for one point, from both ends of the pulse at once. The Wronskian of
    //! the two solutions where they meet is a.
    HWY_INLINE void meet_with_slope(vcomplex mu, vcomplex& value, vcomplex& slope) const
    {
        const propagator<vfloat> factor = factor_of(mu);
        wave<vfloat, true> left;
        wave<vfloat, true> right;
        const step<vfloat>* first = d_steps;
        const step<vfloat>* end = d_steps + d_samples;
        std::size_t fetched = d_fetched;
        while (first != end) {
            fetch_from(fetched);
            fetch_from(fetched);
            left.advance(factor, *first);
            left.couple(factor, *first);
            if (++first != end) {
                right.couple_back(factor, *--end);
                right.advance_back(factor, *end);
            }
        }
        d_fetched = fetched;
        value = left.v1 * right.v1 - left.v2 * right.v2;
        slope = mul_add(left.d1, right.v1, left.v1 * right.d1) -
                mul_add(left.d2, right.v2, left.v2 * right.d2);
    }

    HWY_NOINLINE void first_with_slope(const vcomplex* mu,
                                       std::size_t count,
                                       vcomplex* value,
                                       vcomplex* slope) const override
    {
        // Two recursions hide each other's latency, but need 32 registers.
        if (count == 2 && lanes == 16) {
            run_with_slope<2>(mu, value, slope);
            return;
        }
        if (count == 1 && lanes == 16 && d_one_root) {
            meet_with_slope(*mu, *value, *slope);
            return;
        }
        for (std::size_t i = 0; i < count; ++i) {
            run_with_slope<1>(mu + i, value + i, slope + i);
        }
    }

    bool d_one_root;
    omitted d_total_for_b;
    step<vfloat>* d_steps;
    mark* d_marks;
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
