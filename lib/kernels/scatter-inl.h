// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

using one_double = hn::CappedTag<double, 1>;

template <class D>
HWY_INLINE step<hn::Vec<D>> broadcast(D tag, const scatter_step& x)
{
    return { { { hn::Set(tag, x.s.real()), hn::Set(tag, x.s.imag()) } },
             hn::Set(tag, x.alpha),
             hn::Set(tag, x.beta) };
}

template <class D>
HWY_INLINE manakov_step<hn::Vec<D>> broadcast(D tag, const scatter_step_pair& x)
{
    return { { { hn::Set(tag, x.s[0].real()), hn::Set(tag, x.s[0].imag()) },
               { hn::Set(tag, x.s[1].real()), hn::Set(tag, x.s[1].imag()) } },
             hn::Set(tag, x.cosine),
             hn::Set(tag, 1 / (1 + x.cosine)),
             hn::Set(tag, x.alpha),
             hn::Set(tag, x.rho) };
}

template <class D>
HWY_INLINE propagator<hn::Vec<D>> factor_of(D tag, const cdouble* mu, std::size_t count)
{
    double parts[4][hn::MaxLanes(D())] = {};
    for (std::size_t i = 0; i < count; ++i) {
        const cdouble plain = std::exp(cdouble(0, 2) * mu[i]) - 1.0;
        parts[0][i] = mu[i].real();
        parts[1][i] = mu[i].imag();
        parts[2][i] = plain.real();
        parts[3][i] = plain.imag();
    }
    return propagator<hn::Vec<D>>::of(
        { hn::LoadU(tag, parts[0]), hn::LoadU(tag, parts[1]) },
        { hn::LoadU(tag, parts[2]), hn::LoadU(tag, parts[3]) });
}

template <class V>
HWY_INLINE cdouble lane(cvec<V> z, std::size_t i)
{
    if constexpr (hn::MaxLanes(hn::DFromV<V>()) == 1) {
        return { hn::GetLane(z.re), hn::GetLane(z.im) };
    } else {
        return { hn::ExtractLane(z.re, i), hn::ExtractLane(z.im, i) };
    }
}

//! Writes in place, since copying a whole state would stall on the stores of its parts.
template <class Step, bool Slope>
HWY_INLINE void extract(const wave<Step, Slope>& w, std::size_t i, scatter_state& out)
{
#pragma GCC unroll 3
    for (std::size_t c = 0; c <= Step::polarisations; ++c) {
        out.v[c] = lane(w.v[c], i);
        if constexpr (Slope) {
            out.d[c] = lane(w.d[c], i);
        }
    }
}

template <class Step>
void scatter_all(const std::vector<Step>& steps,
                 const cdouble* mu,
                 std::size_t points,
                 scatter_state* out)
{
    constexpr std::size_t width = hn::MaxLanes(doubles());
    for (std::size_t first = 0; first < points; first += width) {
        const std::size_t count = std::min(width, points - first);
        const auto factor = factor_of(doubles(), &mu[first], count);
        wave<decltype(broadcast(doubles(), steps[0])), true> w;
        w.start(0);
        for (const Step& x : steps) {
            w.forward(factor, broadcast(doubles(), x));
        }
        for (std::size_t i = 0; i < count; ++i) {
            extract(w, i, out[first + i]);
        }
    }
}

//! Each step depends on the one before, so the solutions are interleaved to hide the
//! latency.
template <bool Slope, class Step>
std::vector<trace_of_states> trace_all(const std::vector<Step>& steps,
                                       cdouble mu,
                                       std::size_t first,
                                       std::size_t count)
{
    using own_step = decltype(broadcast(one_double(), steps[0]));
    constexpr std::size_t columns = 1 + own_step::polarisations;
    std::vector<trace_of_states> out(columns);
    wave<own_step, Slope> waves[columns];
#pragma GCC unroll 3
    for (std::size_t c = 0; c < columns; ++c) {
        out[c].resize(count);
        waves[c].start(c);
    }
    const auto factor = factor_of(one_double(), &mu, 1);
    for (std::size_t m = 0; m < std::max(first + count, steps.size() - first); ++m) {
        if (m < first + count) {
            const own_step here = broadcast(one_double(), steps[m]);
            waves[0].advance(factor, here);
            if (m >= first) {
                extract(waves[0], 0, out[0][m - first]);
            }
            here.couple(factor.mu, waves[0]);
        }
        if (m < steps.size() - first) {
            const std::size_t n = steps.size() - 1 - m;
            const own_step here = broadcast(one_double(), steps[n]);
#pragma GCC unroll 2
            for (std::size_t c = 1; c < columns; ++c) {
                here.couple_back(factor.mu, waves[c]);
                if (n < first + count) {
                    extract(waves[c], 0, out[c][n - first]);
                }
                waves[c].template advance<true>(factor, here);
            }
        }
    }
    return out;
}

void scatter(const scatter_steps& steps,
             const cdouble* mu,
             std::size_t count,
             scatter_state* out)
{
    std::visit([&](const auto& all) { scatter_all(all, mu, count, out); }, steps);
}

std::vector<trace_of_states> trace(const scatter_steps& steps,
                                   cdouble mu,
                                   bool slopes,
                                   std::size_t first,
                                   std::size_t count)
{
    return std::visit(
        [&](const auto& all) {
            return slopes ? trace_all<true>(all, mu, first, count)
                          : trace_all<false>(all, mu, first, count);
        },
        steps);
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
