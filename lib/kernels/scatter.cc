// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernels/scatter.h"

#include "kernels/flush_denormals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/scatter.cc"
#include <hwy/foreach_target.h>

#include "kernels/scattering_step-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

using doubles = hn::CappedTag<double, 8>;
using vdouble = hn::Vec<doubles>;
constexpr std::size_t width = hn::MaxLanes(doubles());

HWY_INLINE step<vdouble> broadcast(const scatter_step& x)
{
    const doubles tag;
    return { { hn::Set(tag, x.s.real()), hn::Set(tag, x.s.imag()) },
             hn::Set(tag, x.alpha),
             hn::Set(tag, x.beta) };
}

HWY_INLINE drift_factor<vdouble> factor_of(const cdouble* mu, std::size_t count)
{
    HWY_ALIGN double parts[4][width] = {};
    for (std::size_t i = 0; i < count; ++i) {
        const cdouble plain = std::exp(cdouble(0, 2) * mu[i]) - 1.0;
        parts[0][i] = mu[i].real();
        parts[1][i] = mu[i].imag();
        parts[2][i] = plain.real();
        parts[3][i] = plain.imag();
    }
    const doubles tag;
    return { { hn::Load(tag, parts[0]), hn::Load(tag, parts[1]) },
             { hn::Load(tag, parts[2]), hn::Load(tag, parts[3]) } };
}

HWY_INLINE cdouble lane(cvec<vdouble> z, std::size_t i)
{
    return { hn::ExtractLane(z.re, i), hn::ExtractLane(z.im, i) };
}

HWY_INLINE scatter_state state_of(const wave<vdouble, true>& w, std::size_t i)
{
    return { { lane(w.v1, i), lane(w.v2, i) }, { lane(w.d1, i), lane(w.d2, i) } };
}

void scatter(const std::vector<scatter_step>& steps,
             const cvector& mu,
             scatter_state* out)
{
    for (std::size_t first = 0; first < mu.size(); first += width) {
        const std::size_t count = std::min(width, mu.size() - first);
        const auto factor = factor_of(&mu[first], count);
        wave<vdouble, true> w;
        for (const scatter_step& x : steps) {
            const auto here = broadcast(x);
            w.drift(factor, here);
            w.kick(here.s);
        }
        for (std::size_t i = 0; i < count; ++i) {
            out[first + i] = state_of(w, i);
        }
    }
}

void trace(const std::vector<scatter_step>& steps,
           cdouble mu,
           bool backwards,
           scatter_state* out)
{
    const auto factor = factor_of(&mu, 1);
    wave<vdouble, true> w;
    if (backwards) {
        for (std::size_t m = steps.size(); m-- > 0;) {
            const auto here = broadcast(steps[m]);
            const scatter_state state = state_of(w, 0);
            out[m] = { { state.v[1], state.v[0] }, { state.d[1], state.d[0] } };
            w.kick(conj(here.s));
            w.drift(factor, here);
        }
        return;
    }
    for (const scatter_step& x : steps) {
        const auto here = broadcast(x);
        w.drift(factor, here);
        *out++ = state_of(w, 0);
        w.kick(here.s);
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

HWY_EXPORT(scatter);
HWY_EXPORT(trace);

std::vector<scatter_state> scatter(const std::vector<scatter_step>& steps,
                                   const cvector& mu)
{
    const flush_denormals fast;
    std::vector<scatter_state> states(mu.size());
    HWY_DYNAMIC_DISPATCH(scatter)(steps, mu, states.data());
    return states;
}

std::vector<scatter_state>
trace(const std::vector<scatter_step>& steps, cdouble mu, bool backwards)
{
    const flush_denormals fast;
    std::vector<scatter_state> states(steps.size());
    HWY_DYNAMIC_DISPATCH(trace)(steps, mu, backwards, states.data());
    return states;
}

} // namespace gr::nfdm::kernels
#endif
