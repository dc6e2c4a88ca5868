// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernels/scatter.h"

#include "kernels/flush_denormals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/scatter.cc"
#include <hwy/foreach_target.h>

#include "kernels/manakov_step-inl.h"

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

HWY_INLINE manakov_step<vdouble> broadcast(const scatter_step_pair& x)
{
    const doubles tag;
    return { { { hn::Set(tag, x.s[0].real()), hn::Set(tag, x.s[0].imag()) },
               { hn::Set(tag, x.s[1].real()), hn::Set(tag, x.s[1].imag()) } },
             hn::Set(tag, x.cosine),
             hn::Set(tag, 1 / (1 + x.cosine)),
             hn::Set(tag, x.alpha),
             hn::Set(tag, x.rho) };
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

template <bool Slope>
HWY_INLINE scatter_state state_of(const wave<vdouble, Slope>& w, std::size_t i)
{
    const auto both = [&](cvec<vdouble> upper, cvec<vdouble> lower) HWY_ATTR {
        return std::array<cdouble, 3>{ lane(w.mirrored ? lower : upper, i),
                                       lane(w.mirrored ? upper : lower, i) };
    };
    return { both(w.v1, w.v2), both(w.d1, w.d2) };
}

template <bool Slope>
HWY_INLINE scatter_state state_of(const manakov_wave<vdouble, Slope>& w, std::size_t i)
{
    return { { lane(w.v.first, i), lane(w.v.rest[0], i), lane(w.v.rest[1], i) },
             { lane(w.d.first, i), lane(w.d.rest[0], i), lane(w.d.rest[1], i) } };
}

template <class Step, bool Slope>
using wave_for = std::conditional_t<std::is_same_v<Step, scatter_step>,
                                    wave<vdouble, Slope>,
                                    manakov_wave<vdouble, Slope>>;

template <class Step>
void scatter_all(const std::vector<Step>& steps, const cvector& mu, scatter_state* out)
{
    for (std::size_t first = 0; first < mu.size(); first += width) {
        const std::size_t count = std::min(width, mu.size() - first);
        const auto factor = factor_of(&mu[first], count);
        wave_for<Step, true> w(0);
        for (const Step& x : steps) {
            const auto here = broadcast(x);
            w.drift(factor, here);
            w.kick(factor, here);
        }
        for (std::size_t i = 0; i < count; ++i) {
            out[first + i] = state_of(w, i);
        }
    }
}

template <bool Slope, class Step>
void trace_all(const std::vector<Step>& steps,
               cdouble mu,
               std::size_t column,
               std::vector<scatter_state>& out)
{
    const auto factor = factor_of(&mu, 1);
    wave_for<Step, Slope> w(column);
    out.resize(steps.size());
    for (std::size_t m = steps.size(); column > 0 && m-- > 0;) {
        const auto here = broadcast(steps[m]);
        w.kick_back(factor, here);
        out[m] = state_of(w, 0);
        w.drift_back(factor, here);
    }
    for (std::size_t m = 0; column == 0 && m < steps.size(); ++m) {
        const auto here = broadcast(steps[m]);
        w.drift(factor, here);
        out[m] = state_of(w, 0);
        w.kick(factor, here);
    }
}

void scatter(const scatter_steps& steps, const cvector& mu, scatter_state* out)
{
    std::visit([&](const auto& all) { scatter_all(all, mu, out); }, steps);
}

void trace(const scatter_steps& steps,
           cdouble mu,
           std::size_t column,
           bool slopes,
           std::vector<scatter_state>& out)
{
    std::visit(
        [&](const auto& all) {
            slopes ? trace_all<true>(all, mu, column, out)
                   : trace_all<false>(all, mu, column, out);
        },
        steps);
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

HWY_EXPORT(scatter);
HWY_EXPORT(trace);

std::vector<scatter_state> scatter(const scatter_steps& steps, const cvector& mu)
{
    const flush_denormals fast;
    std::vector<scatter_state> states(mu.size());
    HWY_DYNAMIC_DISPATCH(scatter)(steps, mu, states.data());
    return states;
}

std::vector<scatter_state>
trace(const scatter_steps& steps, cdouble mu, std::size_t column, bool slopes)
{
    const flush_denormals fast;
    std::vector<scatter_state> states;
    HWY_DYNAMIC_DISPATCH(trace)(steps, mu, column, slopes, states);
    return states;
}

} // namespace gr::nfdm::kernels
#endif
