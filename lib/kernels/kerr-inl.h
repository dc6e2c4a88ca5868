// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Up to this angle, small_phasor() is accurate to 1e-8. At any useful accuracy, the
//! phase rotations of a step are smaller.
constexpr float small_angle = 0.13F;

HWY_INLINE vcomplex small_phasor(vfloat x)
{
    const vfloat xx = x * x;
    return { hn::MulAdd(hn::MulAdd(xx, splat(1.F / 24), splat(-0.5F)), xx, splat(1)),
             hn::MulAdd(hn::MulAdd(xx, splat(1.F / 120), splat(-1.F / 6)) * xx, x, x) };
}

float kerr_step(cfloat* samples, std::size_t count, float strength, cfloat* y)
{
    vfloat peak = splat(0);
    const auto phasor_for = [&](vfloat power) HWY_ATTR {
        peak = hn::Max(peak, power);
        const vfloat angle = power * splat(strength);
        if (any(hn::Abs(angle) > splat(small_angle))) {
            return choose(hn::Abs(angle) > splat(small_angle),
                          phasor(angle * splat(1 / two_pi)),
                          small_phasor(angle));
        }
        return small_phasor(angle);
    };
    if (y == nullptr) {
        map_samples(
            samples, samples, count, [&](vcomplex q, std::size_t /*index*/) HWY_ATTR {
                return q * phasor_for(norm(q));
            });
    } else {
        map_pairs(samples, y, count, [&](vcomplex& q_x, vcomplex& q_y) HWY_ATTR {
            const vcomplex rotation = phasor_for(norm(q_x) + norm(q_y));
            q_x = q_x * rotation;
            q_y = q_y * rotation;
        });
    }
    return hn::GetLane(hn::MaxOfLanes(floats(), peak));
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
