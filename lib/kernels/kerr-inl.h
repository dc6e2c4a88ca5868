// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Returns exp(j x). At any useful accuracy, most rotations of a step are so small that a
//! short series is exact to rounding.
template <class V>
HWY_INLINE cvec<V> kerr_phasor(V x)
{
    const hn::DFromV<V> tag;
    using Real = hn::TFromV<V>;
    constexpr bool single = std::is_same_v<Real, float>;
    // The first term that is left out, x^6 / 720, is then 7e-9 or 1e-15.
    constexpr Real small_angle = single ? 0.13 : 0.01;
    const auto all = [&](double c)
                         HWY_ATTR { return hn::Set(tag, static_cast<Real>(c)); };
    const V xx = x * x;
    const cvec<V> small{ hn::MulAdd(hn::MulAdd(xx, all(1. / 24), all(-0.5)), xx, all(1)),
                         hn::MulAdd(
                             hn::MulAdd(xx, all(1. / 120), all(-1. / 6)) * xx, x, x) };
    const auto large = xx > all(small_angle * small_angle);
    if (HWY_LIKELY(hn::AllFalse(tag, large))) {
        return small;
    }
    if constexpr (single) {
        return choose(large, phasor(x * splat(1 / two_pi)), small);
    } else {
        return exp(cvec<V>{ all(0), x });
    }
}

float kerr_step(cfloat* samples, std::size_t count, float strength, cfloat* y)
{
    vfloat peak = splat(0);
    const auto phasor_for = [&](vfloat power) HWY_ATTR {
        peak = hn::Max(peak, power);
        return kerr_phasor(power * splat(strength));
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
