// SPDX-License-Identifier: GPL-3.0-or-later

// Scattering of several pulses at once in single precision, one pulse to a lane.
#if defined(NFDM_PULSE_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_PULSE_LANES_INL_H
#undef NFDM_PULSE_LANES_INL_H
#else
#define NFDM_PULSE_LANES_INL_H
#endif

#include "kernels/columns-inl.h"
#include "kernels/scattering_step-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Sums over a run of samples of what the steps leave out.
struct omitted {
    HWY_INLINE omitted() : alpha(splat(0)), beta(splat(0)), log_secant(splat(0)) {}

    //! -ln of the omitted factor
    HWY_INLINE vcomplex exponent(vcomplex mu) const
    {
        return { hn::NegMulAdd(mu.im, alpha, log_secant),
                 hn::MulAdd(mu.re, alpha, beta) };
    }

    vfloat alpha;
    vfloat beta;
    vfloat log_secant;
};

HWY_INLINE drift_factor<vfloat> factor_of(vcomplex mu)
{
    return { mu, expm1(vcomplex{ mu.im * splat(-2), mu.re * splat(2) }) };
}

//! Arguments are mu = lambda dt, and derivatives are by mu.
class pulse_lanes
{
public:
    //! \param memory search_plan::scratch_rows() rows
    HWY_INLINE pulse_lanes(std::size_t samples, std::size_t interval, void* memory)
        : d_samples(samples),
          d_interval(interval),
          d_steps(static_cast<step<vfloat>*>(memory)),
          d_marks(reinterpret_cast<mark*>(d_steps + samples))
    {
    }

    //! Takes in up to `lanes` pulses; spare lanes repeat the last of them.
    HWY_NOINLINE void take(const std::complex<float>* pulses, std::size_t count, float dt)
    {
        builder build(dt);
        step<vfloat>* out = d_steps;
        for_each_column(pulses, count, d_samples, d_samples, [&](vcomplex q) HWY_ATTR {
            *out++ = build.next(q);
        });
        d_total = build.total();
    }

    //! Where the samples are finite and small enough for the steps to mean anything.
    HWY_INLINE mask sound() const { return d_total.log_secant < splat(80); }

    //! a(mu) and its derivative, both short of the factor that scale() gives.
    HWY_NOINLINE void evaluate(vcomplex mu, vcomplex& a, vcomplex& slope) const
    {
        const auto w = run<true>(mu);
        a = w.v1;
        const vcomplex half = mul_add(w.v1, d_total.alpha * splat(-0.5F), w.d1);
        slope = { half.im * splat(-2), half.re * splat(2) };
    }

    HWY_INLINE vcomplex scale(vcomplex mu) const
    {
        return exp(d_total.exponent(mu) * splat(-1));
    }

    //! a(mu), at half the cost of evaluate().
    HWY_NOINLINE vcomplex a(vcomplex mu) const { return run<false>(mu).v1 * scale(mu); }

    HWY_INLINE const step<vfloat>* steps() const { return d_steps; }

    //! Must follow take() before log_b().
    HWY_NOINLINE void prepare_b()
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

    /*!
     * ln b about the middle of the window, by the forward-backward method. The two Jost
     * solutions' determinant is the same everywhere, so they are most nearly parallel,
     * and their ratio is best, where the product of their lengths is largest.
     */
    HWY_NOINLINE vcomplex log_b(vcomplex mu)
    {
        const drift_factor<vfloat> factor = factor_of(mu);
        wave<vfloat, false> left;
        wave<vfloat, false> right;
        const std::size_t marks = (d_samples + d_interval - 1) / d_interval;
        // The two passes are independent; side by side they hide each other's latency.
        for (std::size_t c = 0; c < marks; ++c) {
            const std::size_t back = marks - 1 - c;
            d_marks[c].phi[0] = left.v1;
            d_marks[c].phi[1] = left.v2;
            for (std::size_t i = 0; i < d_interval; ++i) {
                if (const std::size_t m = c * d_interval + i; m < d_samples) {
                    left.drift(factor, d_steps[m]);
                    left.kick(d_steps[m].s);
                }
                if (const std::size_t m = (back + 1) * d_interval - 1 - i;
                    m < d_samples) {
                    right.kick(conj(d_steps[m].s));
                    right.drift(factor, d_steps[m]);
                }
            }
            d_marks[back].psi[0] = right.v2;
            d_marks[back].psi[1] = right.v1;
        }

        vfloat best = splat(0);
        vcomplex ratio = splat(std::complex<float>(1));
        vcomplex shift = splat(std::complex<float>());
        for (std::size_t c = 0; c < marks; ++c) {
            const mark& at = d_marks[c];
            const vfloat right_size = norm(at.psi[0]) + norm(at.psi[1]);
            const vfloat size =
                hn::Sqrt(norm(at.phi[0]) + norm(at.phi[1])) * hn::Sqrt(right_size);
            const mask better = size > best;
            // Twice the time, in samples, of the sample before the mark.
            const vfloat time = splat(2 * static_cast<float>(c * d_interval) - 1 -
                                      static_cast<float>(d_samples));
            const vcomplex travel{ hn::Neg(mu.im * time), mu.re * time };
            best = hn::IfThenElse(better, size, best);
            ratio =
                choose(better,
                       mul_add(at.phi[0], conj(at.psi[0]), at.phi[1] * conj(at.psi[1])) *
                           (splat(1) / right_size),
                       ratio);
            shift =
                choose(better, mul_add(at.left.exponent(mu), splat(2), travel), shift);
        }
        return log(ratio) - shift + d_total_for_b.exponent(mu);
    }

private:
    //! Both Jost solutions just before one sample's drift.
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
            // tan|u| / |u|. The series is short, but the scheme fails before it does.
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

    template <bool Slope>
    HWY_INLINE wave<vfloat, Slope> run(vcomplex mu) const
    {
        const drift_factor<vfloat> factor = factor_of(mu);
        wave<vfloat, Slope> w;
        for (const step<vfloat>* here = d_steps; here != d_steps + d_samples; ++here) {
            w.drift(factor, *here);
            w.kick(here->s);
        }
        return w;
    }

    omitted d_total;
    omitted d_total_for_b;
    std::size_t d_samples;
    std::size_t d_interval;
    step<vfloat>* d_steps;
    mark* d_marks;
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
