// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

using one_double = hn::CappedTag<double, 1>;

template <bool Focusing = true, class D>
HWY_INLINE step<hn::Vec<D>, Focusing> broadcast(D tag, const scatter_step& x)
{
    return { { { hn::Set(tag, x.s.real()), hn::Set(tag, x.s.imag()) } },
             hn::Set(tag, x.alpha),
             hn::Set(tag, x.beta) };
}

template <bool Focusing = true, class D>
HWY_INLINE manakov_step<hn::Vec<D>, Focusing> broadcast(D tag, const scatter_step_pair& x)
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

//! Over this many steps a state changes by less than a factor of 2^rescaling_bits.
constexpr std::size_t steps_between_rescalings = 32;
constexpr int rescaling_bits = 200;

//! Brings the lanes that have grown or decayed far back towards unit size.
template <class Wave>
HWY_INLINE void rescale(Wave& w, hn::Vec<doubles>& log_scale)
{
    const doubles tag;
    auto size = hn::Zero(tag);
    for (std::size_t c = 0; c < w.v.size(); ++c) {
        size = size + norm(w.v[c]) + norm(w.d[c]);
    }
    const auto up = hn::Set(tag, std::ldexp(1.0, rescaling_bits));
    const auto down = hn::Set(tag, std::ldexp(1.0, -rescaling_bits));
    const auto change = hn::Set(tag, rescaling_bits * std::log(2.0));
    if (HWY_UNLIKELY(!hn::AllFalse(tag, hn::Or(size > up, size < down)))) {
        const auto factor = hn::IfThenElse(
            size > up, down, hn::IfThenElse(size < down, up, hn::Set(tag, 1)));
        log_scale = log_scale + hn::IfThenElseZero(size > up, change) -
                    hn::IfThenElseZero(size < down, change);
        for (std::size_t c = 0; c < w.v.size(); ++c) {
            w.v[c] = w.v[c] * factor;
            w.d[c] = w.d[c] * factor;
        }
    }
}

template <bool Focusing, class Step>
void scatter_all(const std::vector<Step>& steps,
                 const cdouble* mu,
                 std::size_t points,
                 scaled_state* out)
{
    constexpr std::size_t width = hn::MaxLanes(doubles());
    for (std::size_t first = 0; first < points; first += width) {
        const std::size_t count = std::min(width, points - first);
        const auto factor = factor_of(doubles(), &mu[first], count);
        wave<decltype(broadcast<Focusing>(doubles(), steps[0])), true> w;
        w.start(0);
        auto log_scale = hn::Zero(doubles());
        for (std::size_t m = 0; m < steps.size();) {
            for (const std::size_t end =
                     std::min(m + steps_between_rescalings, steps.size());
                 m < end;
                 ++m) {
                w.forward(factor, broadcast<Focusing>(doubles(), steps[m]));
            }
            rescale(w, log_scale);
        }
        for (std::size_t i = 0; i < count; ++i) {
            extract(w, i, out[first + i]);
            out[first + i].log_scale =
                lane(cvec<hn::Vec<doubles>>{ log_scale, log_scale }, i).real();
        }
    }
}

template <bool Focusing, class Step>
void scatter_all_blocks(const std::vector<Step>& steps,
                        std::size_t length,
                        const cdouble* mu,
                        std::size_t points,
                        cdouble* out)
{
    using own_step = decltype(broadcast<Focusing>(doubles(), steps[0]));
    constexpr std::size_t width = hn::MaxLanes(doubles());
    constexpr std::size_t rows = 1 + own_step::polarisations;
    for (std::size_t first = 0; first < points; first += width) {
        const std::size_t count = std::min(width, points - first);
        const auto factor = factor_of(doubles(), &mu[first], count);
        for (std::size_t block = 0; block * length < steps.size(); ++block) {
            wave<own_step> columns[rows];
#pragma GCC unroll 3
            for (std::size_t c = 0; c < rows; ++c) {
                columns[c].start(c);
            }
            const std::size_t end = std::min((block + 1) * length, steps.size());
            for (std::size_t m = block * length; m < end; ++m) {
                const own_step here = broadcast<Focusing>(doubles(), steps[m]);
#pragma GCC unroll 3
                for (std::size_t c = 0; c < rows; ++c) {
                    columns[c].forward(factor, here);
                }
            }
            double parts[rows * rows][2][width];
#pragma GCC unroll 9
            for (std::size_t n = 0; n < rows * rows; ++n) {
                hn::StoreU(columns[n / rows].v[n % rows].re, doubles(), parts[n][0]);
                hn::StoreU(columns[n / rows].v[n % rows].im, doubles(), parts[n][1]);
            }
            cdouble* next = out + (block * points + first) * rows * rows;
            for (std::size_t i = 0; i < count; ++i) {
                for (const auto& entry : parts) {
                    *next++ = { entry[0][i], entry[1][i] };
                }
            }
        }
    }
}

template <std::size_t Sets, std::size_t Parts>
void weigh_parts(const double* parts, const double* weights, double* out)
{
    constexpr hn::CappedTag<double, Parts % 4 == 0 ? 4 : 2> tag;
    for (std::size_t n = 0; n < Parts; n += hn::Lanes(tag)) {
        // The taps are summed in several parts, to hide the latency.
        constexpr std::size_t ways = 8 / Sets;
        hn::Vec<decltype(tag)> sums[Sets][ways];
#pragma GCC unroll 32
        for (std::size_t tap = 0; tap < matrix_taps; ++tap) {
            const auto values = hn::LoadU(tag, parts + tap * Parts + n);
#pragma GCC unroll 4
            for (std::size_t set = 0; set < Sets; ++set) {
                const auto weight = hn::Set(tag, weights[set * matrix_taps + tap]);
                sums[set][tap % ways] =
                    tap < ways ? values * weight
                               : hn::MulAdd(values, weight, sums[set][tap % ways]);
            }
        }
#pragma GCC unroll 4
        for (std::size_t set = 0; set < Sets; ++set) {
#pragma GCC unroll 8
            for (std::size_t way = ways - 1; way > 0; --way) {
                sums[set][way / 2] = sums[set][way / 2] + sums[set][way];
            }
            hn::StoreU(sums[set][0], tag, out + set * Parts + n);
        }
    }
}

void weigh_matrices(const cdouble* matrices,
                    std::size_t rows,
                    const double* weights,
                    std::size_t sets,
                    cdouble* out)
{
    static constexpr std::array by_size{
        std::array{ weigh_parts<1, 8>, weigh_parts<2, 8>, weigh_parts<4, 8> },
        std::array{ weigh_parts<1, 18>, weigh_parts<2, 18>, weigh_parts<4, 18> }
    };
    by_size[rows - 2][sets / 2](reinterpret_cast<const double*>(matrices),
                                weights,
                                reinterpret_cast<double*>(out));
}

//! Each step depends on the one before, so the solutions are interleaved to hide the
//! latency.
template <bool Slope, class Step>
std::vector<trace_of_states> trace_all(const std::vector<Step>& steps, cdouble mu)
{
    using own_step = decltype(broadcast(one_double(), steps[0]));
    constexpr std::size_t columns = 1 + own_step::polarisations;
    std::vector<trace_of_states> out(columns);
    wave<own_step, Slope> waves[columns];
#pragma GCC unroll 3
    for (std::size_t c = 0; c < columns; ++c) {
        out[c].resize(steps.size());
        waves[c].start(c);
    }
    const auto factor = factor_of(one_double(), &mu, 1);
    for (std::size_t m = 0, n = steps.size(); n-- > 0; ++m) {
        const own_step left = broadcast(one_double(), steps[m]);
        waves[0].advance(factor, left);
        extract(waves[0], 0, out[0][m]);
        left.couple(factor.mu, waves[0]);
        const own_step right = broadcast(one_double(), steps[n]);
#pragma GCC unroll 2
        for (std::size_t c = 1; c < columns; ++c) {
            right.couple_back(factor.mu, waves[c]);
            extract(waves[c], 0, out[c][n]);
            waves[c].template advance<true>(factor, right);
        }
    }
    return out;
}

void scatter(const scatter_steps& steps,
             const cdouble* mu,
             std::size_t count,
             scaled_state* out)
{
    std::visit(
        [&](const auto& all) {
            steps.focusing ? scatter_all<true>(all, mu, count, out)
                           : scatter_all<false>(all, mu, count, out);
        },
        steps.all);
}

void scatter_blocks(const scatter_steps& steps,
                    std::size_t length,
                    const cdouble* mu,
                    std::size_t count,
                    cdouble* out)
{
    std::visit(
        [&](const auto& all) {
            steps.focusing ? scatter_all_blocks<true>(all, length, mu, count, out)
                           : scatter_all_blocks<false>(all, length, mu, count, out);
        },
        steps.all);
}

std::vector<trace_of_states> trace(const scatter_steps& steps, cdouble mu, bool slopes)
{
    return std::visit(
        [&](const auto& all) {
            return slopes ? trace_all<true>(all, mu) : trace_all<false>(all, mu);
        },
        steps.all);
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
