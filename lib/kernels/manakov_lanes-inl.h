// SPDX-License-Identifier: GPL-3.0-or-later
// This class implements pulse_lanes for two polarisations, whose samples are interleaved.

#if defined(NFDM_MANAKOV_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_MANAKOV_LANES_INL_H
#undef NFDM_MANAKOV_LANES_INL_H
#else
#define NFDM_MANAKOV_LANES_INL_H
#endif

#include "kernels/coordinates.h"
#include "kernels/manakov_step-inl.h"
#include "kernels/pulse_lanes-inl.h"
#include "support/jones.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

class manakov_lanes final : public pulse_lanes
{
public:
    static constexpr std::size_t polarisations = 2;

    /*!
     * \param view the representation of b that log_b() returns
     */
    HWY_INLINE
    manakov_lanes(std::size_t samples, std::size_t interval, chart view, void* memory)
        : pulse_lanes(samples, interval),
          d_view(view),
          d_steps(static_cast<manakov_step<vfloat>*>(memory)),
          d_marks(reinterpret_cast<mark*>(d_steps + samples))
    {
    }

    HWY_NOINLINE void
    take(const std::complex<float>* pulses, std::size_t count, float dt) override
    {
        // The samples are stored in the steps' own memory until make_steps() converts
        // them.
        std::size_t value = 0;
        for_each_column(
            pulses, count, 2 * d_samples, 2 * d_samples, [&](vcomplex q) HWY_ATTR {
                d_steps[value / 2].s[value % 2] = q * splat(dt);
                ++value;
            });
        make_steps();
    }

    HWY_NOINLINE void take_decimated(const std::complex<float>* pulses,
                                     std::size_t count,
                                     float dt,
                                     std::size_t samples,
                                     std::size_t factor) override
    {
        std::size_t value = 0;
        for_each_decimated<2>(pulses, count, samples, factor, [&](vcomplex q) HWY_ATTR {
            d_steps[value / 2].s[value % 2] = q * splat(dt);
            ++value;
        });
        make_steps();
    }

    HWY_NOINLINE void take_coarse(const pulse_lanes& fine, std::size_t stride) override
    {
        const auto& from = static_cast<const manakov_lanes&>(fine);
        for (const std::size_t p : { 0, 1 }) {
            manakov_step<vfloat>* out = d_steps;
            for_each_sum(
                from.d_samples,
                stride,
                [p, steps = from.d_steps](std::size_t m) HWY_ATTR {
                    return steps[m].s[p] * hn::MulAdd(steps[m].alpha, splat(2), splat(1));
                },
                [&](vcomplex u) HWY_ATTR { out++->s[p] = u; });
        }
        make_steps();
    }

    HWY_NOINLINE void evaluate_pair(const vcomplex* mu, vcomplex* a) const override
    {
        const propagator<vfloat> factors[2] = { factor_of(mu[0]), factor_of(mu[1]) };
        plain_wave one(0);
        plain_wave other(0);
        for (const manakov_step<vfloat>* here = d_steps; here != d_steps + d_samples;
             ++here) {
            one.advance(factors[0], *here);
            one.couple(factors[0], *here);
            other.advance(factors[1], *here);
            other.couple(factors[1], *here);
        }
        a[0] = one.v.first;
        a[1] = other.v.first;
    }

    HWY_INLINE const manakov_step<vfloat>* steps() const { return d_steps; }

    //! Returns an entry of the polarisation frame after the last sample.
    HWY_INLINE vcomplex frame(std::size_t r, std::size_t c) const
    {
        return d_frame[r][c];
    }

    //! Converts the three components of a left solution after the last sample from the
    //! rotating frame to x and y.
    HWY_INLINE void leave_frame(vcomplex* v) const
    {
        const vcomplex phase = phasor(d_total.beta * splat(-1 / two_pi));
        const vcomplex rest[2] = { v[1] * phase, v[2] * phase };
        v[0] = v[0] * phase;
        v[1] = mul_add(d_frame[0][0], rest[0], d_frame[0][1] * rest[1]);
        v[2] = mul_add(d_frame[1][0], rest[0], d_frame[1][1] * rest[1]);
    }

    //! Converts the samples u = q dt, which are stored in each step's s, into steps.
    HWY_NOINLINE void make_steps()
    {
        const vcomplex zero = splat(cfloat());
        const vcomplex one = splat(cfloat(1));
        vcomplex frame[2][2] = { { one, zero }, { zero, one } };
        vcomplex last[2] = { zero, zero };
        vfloat power = splat(0);
        vfloat beta = splat(0);
        for (manakov_step<vfloat>* here = d_steps; here != d_steps + d_samples; ++here) {
            const vcomplex u[2] = { here->s[0], here->s[1] };
            const vfloat b_x = (conj(last[0]) * u[0]).im;
            const vfloat b_y = (conj(last[1]) * u[1]).im;
            const vfloat trace = b_x + b_y;
            const vcomplex across =
                conj_mul_sub(u[0], last[1], conj(last[0]) * u[1]) * splat(1.F / 24);
            const vfloat angles[2] = { (trace + b_x) * splat(1.F / 12),
                                       (trace + b_y) * splat(1.F / 12) };
            const vfloat x = norm(u[0]) + norm(u[1]);
            // The series are short, but they stay accurate for any |u| at which the
            // splitting itself is.
            const vfloat sinc = series(x, 1, -1.F / 6, 1.F / 120);
#pragma GCC unroll 2
            for (std::size_t c = 0; c < 2; ++c) {
                const vcomplex top = frame[0][c];
                const vcomplex bottom = frame[1][c];
                frame[0][c] = mul_add(across, bottom, rotated(top, angles[0]));
                frame[1][c] = conj_mul_sub(across, top, rotated(bottom, angles[1]));
                here->s[c] = mul_add(u[0], frame[0][c], u[1] * frame[1][c]) * sinc;
                last[c] = u[c];
            }
            here->cosine =
                hn::MulAdd(x, series(x, -0.5F, 1.F / 24, -1.F / 720), splat(1));
            here->kappa = series(x, 0.5F, 1.F / 8, 1.F / 48);
            here->alpha = x * splat(1.F / 12);
            here->rho = hn::MulAdd(x, splat(-1.F / 72), splat(1.F / 12));
            power = power + x;
            beta = beta + trace;
        }
        std::copy_n(frame[0], 2, d_frame[0]);
        std::copy_n(frame[1], 2, d_frame[1]);
        d_total.alpha = power * splat(1.F / 6);
        d_total.beta = beta * splat(1.F / 12);
        d_strength = power * splat(0.5F);
    }

    HWY_NOINLINE void prepare_b() override
    {
        vfloat alpha = splat(0);
        for (std::size_t c = 0; c < marks(); ++c) {
            d_marks[c].alpha = alpha + alpha;
            for (std::size_t m = c * d_interval;
                 m < std::min((c + 1) * d_interval, d_samples);
                 ++m) {
                alpha = alpha + d_steps[m].alpha;
            }
        }
    }

    HWY_NOINLINE void log_b(vcomplex mu, vcomplex* out) override
    {
        const propagator<vfloat> factor = factor_of(mu);
        plain_wave left(0);
        plain_wave right_x(1);
        plain_wave right_y(2);
        cross(
            [&](std::size_t m) HWY_ATTR {
                left.advance(factor, d_steps[m]);
                left.couple(factor, d_steps[m]);
            },
            [&](std::size_t m) HWY_ATTR {
                right_x.couple_back(factor, d_steps[m]);
                right_y.couple_back(factor, d_steps[m]);
                right_x.advance_back(factor, d_steps[m]);
                right_y.advance_back(factor, d_steps[m]);
            },
            [&](std::size_t c, bool from_left) HWY_ATTR {
                if (from_left) {
                    d_marks[c].phi = left.v;
                } else {
                    d_marks[c].psi[0] = right_x.v;
                    d_marks[c].psi[1] = right_y.v;
                }
            });

        vfloat best = splat(0);
        vcomplex shares[2] = { splat(cfloat(1)), splat(cfloat(1)) };
        vcomplex shift = splat(cfloat());
        for (std::size_t c = 0; c < marks(); ++c) {
            const mark& at = d_marks[c];
            const vector normal = cross_product(at.psi[0], at.psi[1]);
            const vfloat area = inner(normal, normal).re;
            const vfloat size = hn::Sqrt(inner(at.phi, at.phi).re) * hn::Sqrt(area);
            if (const mask better = size > best; any(better)) {
                const vfloat scale = splat(1) / area;
                best = hn::IfThenElse(better, size, best);
                shares[0] =
                    choose(better,
                           inner(normal, cross_product(at.phi, at.psi[1])) * scale,
                           shares[0]);
                shares[1] =
                    choose(better,
                           inner(normal, cross_product(at.psi[0], at.phi)) * scale,
                           shares[1]);
                shift =
                    choose(better, mul_add(times_j(mu), at.alpha, travel(mu, c)), shift);
            }
        }
        shift.im = shift.im + d_total.beta;
        take_logs(shares, shift, out);
    }

private:
    using plain_wave = manakov_wave<vfloat, false>;
    using vector = plain_wave::vector;

    //! All Jost solutions just before one sample's propagation step.
    struct mark {
        vector phi;
        vector psi[2];
        vfloat alpha; //!< the sum of alpha that the left solution has omitted
    };

    static HWY_INLINE vfloat series(vfloat x, float constant, float linear, float square)
    {
        return hn::MulAdd(
            hn::MulAdd(splat(square), x, splat(linear)), x, splat(constant));
    }
    //! Returns z (1 + j angle), a phase rotation to first order.
    static HWY_INLINE vcomplex rotated(vcomplex z, vfloat angle)
    {
        return { hn::NegMulAdd(z.im, angle, z.re), hn::MulAdd(z.re, angle, z.im) };
    }
    static HWY_INLINE vector cross_product(const vector& a, const vector& b)
    {
        return { a.rest[0] * b.rest[1] - a.rest[1] * b.rest[0],
                 { a.rest[1] * b.first - a.first * b.rest[1],
                   a.first * b.rest[0] - a.rest[0] * b.first } };
    }
    static HWY_INLINE vcomplex inner(const vector& a, const vector& b)
    {
        return mul_add(conj(a.first),
                       b.first,
                       mul_add(conj(a.rest[0]), b.rest[0], conj(a.rest[1]) * b.rest[1]));
    }

    //! Computes ln b from the left solution's coefficients on the right solutions, which
    //! are given in the rotating polarisation frame.
    HWY_INLINE void take_logs(const vcomplex* shares, vcomplex shift, vcomplex* out) const
    {
        static const jones_matrix oblique = oblique_axes();
        const vcomplex b[2] = {
            mul_add(d_frame[0][0], shares[0], d_frame[0][1] * shares[1]),
            mul_add(d_frame[1][0], shares[0], d_frame[1][1] * shares[1])
        };
        for (std::size_t p = 0; p < 2; ++p) {
            const jones& axis = oblique.rows[p];
            out[p] = log(d_view == chart::oblique ? mul_add(splat(cfloat(axis[0])),
                                                            b[0],
                                                            splat(cfloat(axis[1])) * b[1])
                                                  : b[p]) -
                     shift;
        }
        if (d_view == chart::ratio) {
            out[1] = out[1] - out[0];
            out[0].re = hn::MulAdd(out[1].re, splat(0.5F), out[0].re);
        }
    }

    HWY_NOINLINE void first_with_slope(const vcomplex* mu,
                                       std::size_t count,
                                       vcomplex* value,
                                       vcomplex* slope) const override
    {
        for (std::size_t i = 0; i < count; ++i) {
            const propagator<vfloat> factor = factor_of(mu[i]);
            manakov_wave<vfloat, true> w(0);
            for (const manakov_step<vfloat>* here = d_steps; here != d_steps + d_samples;
                 ++here) {
                w.advance(factor, *here);
                w.couple(factor, *here);
            }
            value[i] = w.v.first;
            slope[i] = w.d.first;
        }
    }

    vcomplex d_frame[2][2]; //!< the polarisation frame after the last sample
    chart d_view;
    manakov_step<vfloat>* d_steps;
    mark* d_marks;
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
