// SPDX-License-Identifier: GPL-3.0-or-later
// This class implements pulse_lanes for two polarisations, whose samples are interleaved.

namespace gr::nfdm::kernels::HWY_NAMESPACE {

class manakov_lanes : public pulse_lanes<manakov_step<vfloat>>
{
public:
    HWY_INLINE manakov_lanes(std::size_t samples, std::size_t interval, void* memory)
        : pulse_lanes(samples, interval, memory)
    {
    }

    HWY_NOINLINE void take(const pulse_source& in)
    {
        // The samples are stored in the steps' own memory until make_steps() converts
        // them.
        std::size_t value = 0;
        const auto put = [&value, steps = d_steps, dt = in.dt](vcomplex q) HWY_ATTR {
            steps[value / 2].s[value % 2] = q * splat(dt);
            ++value;
        };
        in.decimation == 1
            ? for_each_column(in.pulses, in.count, 2 * in.samples, 2 * in.samples, put)
            : for_each_decimated<2>(in.pulses, in.count, in.samples, in.decimation, put);
        make_steps();
    }

    HWY_NOINLINE void take_coarse(const manakov_lanes& fine, std::size_t stride)
    {
        for (const std::size_t p : { 0, 1 }) {
            manakov_step<vfloat>* out = d_steps;
            for_each_sum(
                fine.d_samples,
                stride,
                [p, steps = fine.d_steps](std::size_t m) HWY_ATTR {
                    return steps[m].s[p] * hn::MulAdd(steps[m].alpha, splat(2), splat(1));
                },
                [&](vcomplex u) HWY_ATTR { out++->s[p] = u; });
        }
        make_steps();
    }

    HWY_NOINLINE void prepare_b()
    {
        omitted left{};
        for (std::size_t c = 0; c < marks(); ++c) {
            d_marks[c].left = left;
            for (std::size_t m = c * d_interval;
                 m < std::min((c + 1) * d_interval, d_samples);
                 ++m) {
                left.alpha = left.alpha + d_steps[m].alpha;
            }
        }
        d_total_for_b.beta = hn::Neg(d_total.beta);
    }

    HWY_INLINE std::array<vcomplex, 2> b(const mark& at) const
    {
        const vector normal = normal_of(at);
        const vfloat scale = splat(1) / norm(normal);
        return unrotated(inner(normal, cross_product(at.phi, at.psi[1])) * scale,
                         inner(normal, cross_product(at.psi[0], at.phi)) * scale);
    }

    //! Returns an entry of the polarisation frame after the last sample.
    HWY_INLINE vcomplex frame(std::size_t r, std::size_t c) const
    {
        return d_frame[r][c];
    }

    //! Converts a left solution after the last sample from the rotating frame to x and y.
    HWY_INLINE void leave_frame(vector& v) const
    {
        const vcomplex phase = phasor(d_total.beta * splat(-1 / two_pi));
        const auto rest = unrotated(v[1] * phase, v[2] * phase);
        v = { v[0] * phase, rest[0], rest[1] };
    }

private:
    HWY_INLINE std::array<vcomplex, 2> unrotated(vcomplex first, vcomplex second) const
    {
        return { mul_add(d_frame[0][0], first, d_frame[0][1] * second),
                 mul_add(d_frame[1][0], first, d_frame[1][1] * second) };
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

    //! Returns z (1 + j angle), a phase rotation to first order.
    static HWY_INLINE vcomplex rotated(vcomplex z, vfloat angle)
    {
        return { hn::NegMulAdd(z.im, angle, z.re), hn::MulAdd(z.re, angle, z.im) };
    }

    vcomplex d_frame[2][2]; //!< the polarisation frame after the last sample
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
