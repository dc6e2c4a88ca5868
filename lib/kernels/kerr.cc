// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernels/kerr.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/kerr.cc"
#include <hwy/foreach_target.h>

#include "kernels/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

float kerr_step(cfloat* samples, std::size_t count, float strength)
{
    vfloat peak = splat(0);
    map_samples(samples, samples, count, [&](vcomplex q, std::size_t /*index*/) HWY_ATTR {
        const vfloat power = norm(q);
        peak = hn::Max(peak, power);
        return q * phasor(power * splat(strength / two_pi));
    });
    return hn::GetLane(hn::MaxOfLanes(floats(), peak));
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

HWY_EXPORT(kerr_step);

float kerr_step(cfloat* samples, std::size_t count, float strength)
{
    return HWY_DYNAMIC_DISPATCH(kerr_step)(samples, count, strength);
}

} // namespace gr::nfdm::kernels
#endif
