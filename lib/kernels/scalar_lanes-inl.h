// SPDX-License-Identifier: GPL-3.0-or-later
// This class implements pulse_lanes for one polarisation.

namespace gr::nfdm::kernels::HWY_NAMESPACE {

class scalar_lanes : public pulse_lanes<step<vfloat>>
{
public:
    HWY_INLINE scalar_lanes(std::size_t samples, std::size_t interval, void* memory)
        : pulse_lanes(samples, interval, memory)
    {
    }

    HWY_NOINLINE void take(const pulse_source& in)
    {
        builder build{ splat(in.dt) };
        step<vfloat>* out = d_steps;
        if (in.decimation == 1) {
            for_each_column(
                in.pulses, in.count, in.samples, in.samples, [&](vcomplex q) HWY_ATTR {
                    *out++ = build.next(q);
                });
        } else {
            for_each_decimated<1>(
                in.pulses, in.count, in.samples, in.decimation, [&](vcomplex q) HWY_ATTR {
                    out++->s[0] = q;
                });
            for (out = d_steps; out != d_steps + d_samples; ++out) {
                *out = build.next(out->s[0]);
            }
        }
        d_total = build.total();
        d_strength = d_total.log_secant;
    }

    HWY_NOINLINE void take_coarse(const scalar_lanes& fine, std::size_t stride)
    {
        builder build{ splat(1) };
        step<vfloat>* out = d_steps;
        for_each_sum(
            fine.d_samples,
            stride,
            [steps = fine.d_steps](std::size_t m) HWY_ATTR {
                return steps[m].s[0] * hn::NegMulAdd(steps[m].alpha, splat(2), splat(1));
            },
            [&](vcomplex u) HWY_ATTR { *out++ = build.next(u); });
        d_total = build.total();
    }

    HWY_NOINLINE void prepare_b()
    {
        omitted left{};
        mark* at = d_marks;
        for (std::size_t first = 0; first < d_samples; first += d_interval) {
            at++->left = left;
            vfloat growth = splat(0);
            for (std::size_t m = first; m < std::min(first + d_interval, d_samples);
                 ++m) {
                left.alpha = left.alpha + d_steps[m].alpha;
                left.beta = left.beta + d_steps[m].beta;
                growth = hn::MulAdd(norm(d_steps[m].s[0]), growth + splat(1), growth);
            }
            left.log_secant = hn::MulAdd(hn::Log1p(floats(), bounded(growth, 0, 1e30F)),
                                         splat(0.5F),
                                         left.log_secant);
        }
        d_total_for_b = left;
    }

    static HWY_INLINE std::array<vcomplex, 1> b(const mark& at)
    {
        return { inner(at.psi[0], at.phi) * (splat(1) / norm(at.psi[0])) };
    }

private:
    //! Converts the samples to steps, one after the other.
    struct builder {
        HWY_INLINE step<vfloat> next(vcomplex q)
        {
            const vcomplex u = q * dt;
            const vfloat x = norm(u);
            // This is tan|u| / |u|. The series is short, but it stays accurate for any
            // |u| at which the splitting itself is.
            const vfloat gain =
                hn::MulAdd(series(x, 1.F / 3, 2.F / 15, 17.F / 315), x, splat(1));
            const step<vfloat> result{ { u * gain },
                                       (x + last_power) * splat(1.F / 12),
                                       hn::NegMulAdd(last.im, u.re, last.re * u.im) *
                                           splat(1.F / 12) };
            last = u;
            last_power = x;
            power = power + x;
            power_squared = hn::MulAdd(x, x, power_squared);
            beta = beta + result.beta;
            return result;
        }

        HWY_INLINE omitted total() const
        {
            return { power * splat(1.F / 6),
                     beta,
                     hn::MulAdd(power_squared, splat(1.F / 12), power * splat(0.5F)) };
        }

        vfloat dt;
        vcomplex last{};
        vfloat last_power{};
        vfloat power{};
        vfloat power_squared{};
        vfloat beta{};
    };
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
