// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Accesses complex terms whose imaginary parts lie `stride` after their real parts.
template <class Tag, class Real>
struct split_terms {
    using value = cvec<hn::Vec<Tag>>;

    HWY_INLINE value get(const Real* at) const
    {
        return { hn::LoadU(Tag(), at), hn::LoadU(Tag(), at + stride) };
    }
    HWY_INLINE void put(value z, Real* at) const
    {
        hn::StoreU(z.re, Tag(), at);
        hn::StoreU(z.im, Tag(), at + stride);
    }
    HWY_INLINE std::complex<Real> first(const Real* at) const
    {
        return { at[0], at[stride] };
    }
    static HWY_INLINE value spread(std::complex<Real> z)
    {
        return { hn::Set(Tag(), z.real()), hn::Set(Tag(), z.imag()) };
    }

    std::size_t stride;
};

/*!
 * Peels the layers of one polarisation, two in each pass, which halves the number of
 * stores.
 *
 * Each layer shifts B by one term. So that this needs no unaligned load, term n is kept
 * in lane n / V of vector n mod V. The terms are laid out anew whenever a quarter of them
 * has been used up.
 *
 * If the transfer matrix is wanted, an impulse after the last term passes through the
 * same layers. Its response grows into the places that the terms leave.
 */
template <bool Focusing, class Real, class Tag = tag_for<Real>>
void peel_one(Real* terms, std::size_t count, bool with_matrix, std::complex<Real>* s)
{
    constexpr Real sign = Focusing ? 1 : -1;
    const Tag tag;
    using value = cvec<hn::Vec<Tag>>;
    using number = std::complex<Real>;
    struct pair {
        value a, b;
    };
    constexpr std::size_t width = hn::MaxLanes(Tag());
    constexpr std::size_t widest = 64 / sizeof(Real);
    constexpr std::size_t least_run = 64;
    const std::size_t stride = count + peel_padding;
    const split_terms<Tag, Real> series{ stride };
    alignas(64) pair held[most_direct_vectors * widest / width + 1];
    auto* parts = reinterpret_cast<Real*>(held);
    const auto next_lane =
        hn::IndicesFromVec(tag,
                           hn::Min(hn::Iota(hn::RebindToSigned<Tag>(), 1),
                                   hn::Set(hn::RebindToSigned<Tag>(), width - 1)));
    const auto cleared = [&](value z, std::size_t lane) HWY_ATTR {
        const auto chosen = hn::Iota(tag, 0) == hn::Set(tag, static_cast<Real>(lane));
        return value{ hn::IfThenZeroElse(chosen, z.re),
                      hn::IfThenZeroElse(chosen, z.im) };
    };
    const auto shifted = [&](value z) HWY_ATTR {
        return cleared({ hn::TableLookupLanes(z.re, next_lane),
                         hn::TableLookupLanes(z.im, next_lane) },
                       width - 1);
    };
    const auto first_of = [](value z) HWY_ATTR {
        return number(hn::GetLane(z.re), hn::GetLane(z.im));
    };

    terms[count + matrix_gap] = with_matrix ? 1 : 0;
    for (std::size_t left = count; left > 0;) {
        const std::size_t vectors = std::max<std::size_t>(
            ceil_div(with_matrix ? count + matrix_gap + 1 : left, width), 3);
        const auto for_each_part = [&](auto visit) {
            for (std::size_t lane = 0; lane < width; ++lane) {
                for (std::size_t v = 0; v < vectors; ++v) {
#pragma GCC unroll 4
                    for (std::size_t part = 0; part < 4; ++part) {
                        visit(terms[part * stride + lane * vectors + v],
                              parts[(4 * v + part) * width + lane]);
                    }
                }
            }
        };
        for_each_part([](Real plain, Real& laid_out) { laid_out = plain; });
        // A coupling coefficient follows from s* = -B_0 / A_0. The first layer multiplies
        // A_0 by 1 + |s|^2, so the division for the second need not wait for it.
        const auto next_two = [&]() HWY_ATTR {
            const number a = first_of(held[0].a);
            const number b = first_of(held[0].b);
            const number first = product(std::conj(b), a) / (sign * std::norm(a));
            const number lower = first_of(held[1].b) -
                                 sign * product(std::conj(first), first_of(held[1].a));
            return std::pair(
                first,
                product(std::conj(lower), a / (sign * std::norm(a) + std::norm(b))));
        };
        std::pair<number, number> coming = next_two();
        for (const std::size_t until =
                 with_matrix ? 0 : left - std::min(left, std::max(left / 4, least_run));
             left > until;
             left -= std::min<std::size_t>(left, 2)) {
            pair here = held[0];
            held[vectors] = { shifted(here.a), shifted(here.b) };
            const auto [first, second] = coming;
            s[left - 1] = -first;
            if (left > 1) {
                s[left - 2] = -second;
            }
            const value one = series.spread(first);
            const value two = series.spread(second);
            const auto undo = [&](std::size_t v) HWY_ATTR {
                const value upper = mul_add(one, here.b, here.a);
                here = held[v + 1];
                const value lower = reflect<Focusing>(one, here.a, here.b);
                held[v].a = mul_add(two, lower, upper);
                return reflect<Focusing>(two, upper, lower);
            };
            const value wrapped = shifted(undo(0));
            held[0].b = undo(1);
            held[1].b = undo(2);
            // The next coefficients take long to compute, and can be under way during the
            // rest of the pass.
            coming = next_two();
            for (std::size_t v = 3; v < vectors; ++v) {
                held[v - 1].b = undo(v);
            }
            held[vectors - 1].b = wrapped;
            if (with_matrix) {
                for (const std::size_t used : { left - 2, left - 1 }) {
                    pair& own = held[used % vectors];
                    own = { cleared(own.a, used / vectors),
                            cleared(own.b, used / vectors) };
                }
            }
        }
        if (left > 0 || with_matrix) {
            for_each_part([](Real& plain, Real laid_out) { plain = laid_out; });
        }
    }
}

//! With two polarisations, each layer is undone by the inverse of the coupling step of
//! manakov_step-inl.h.
template <bool Focusing, class Real, class Tag = tag_for<Real>>
void peel_two(Real* terms, std::size_t count, std::complex<Real>* s)
{
    constexpr Real sign = Focusing ? 1 : -1;
    const Tag tag;
    using value = cvec<hn::Vec<Tag>>;
    const split_terms<Tag, Real> series{ count + peel_padding };
    Real* a = terms;
    Real* x = terms + 2 * series.stride;
    Real* y = terms + 4 * series.stride;
    for (std::size_t left = count, skipped = 0; left-- > 0; skipped = 1) {
        const std::complex<Real> scale =
            -sign * series.first(a) / std::norm(series.first(a));
        const auto s_x = s[2 * left] =
            product(std::conj(series.first(x + skipped)), scale);
        const auto s_y = s[2 * left + 1] =
            product(std::conj(series.first(y + skipped)), scale);
        const Real c = 1 / std::sqrt(1 + sign * std::norm(s_x) + sign * std::norm(s_y));
        const value back_x = series.spread(-c * s_x);
        const value back_y = series.spread(-c * s_y);
        const auto cosine = hn::Set(tag, c);
        const auto kappa = hn::Set(tag, 1 / (1 + c));
        for (std::size_t n = 0; n <= left; n += hn::Lanes(tag)) {
            const value upper = series.get(a + n);
            const value lower_x = series.get(x + n + skipped);
            const value lower_y = series.get(y + n + skipped);
            const value along = mul_add(back_x, lower_x, back_y * lower_y);
            const value lost = mul_add(along, kappa, upper);
            series.put(mul_add(upper, cosine, along), a + n);
            series.put(reflect<Focusing>(back_x, lost, lower_x), x + n);
            series.put(reflect<Focusing>(back_y, lost, lower_y), y + n);
        }
    }
}

template <std::size_t Size, class Real, class Tag = tag_for<Real>>
void apply_matrix(const layer_product<Real> factors)
{
    const Tag tag;
    const auto& matrix = factors.matrix;
    const auto& column = factors.column;
    using value = cvec<hn::Vec<Tag>>;
    const auto scale = hn::Set(tag, 1 / static_cast<Real>(factors.bins));
    for (std::size_t k = 0; k < factors.bins; k += hn::Lanes(tag)) {
        const auto at = [&](const std::complex<Real>* entry) HWY_ATTR {
            value z;
            hn::LoadInterleaved2(
                tag, reinterpret_cast<const Real*>(entry + k), z.re, z.im);
            return z;
        };
        value sums[Size];
        const value a = at(column[0]);
        for (std::size_t row = 0; row < Size; ++row) {
            sums[row] = at(matrix[row]) * a;
        }
        if constexpr (Size == 2) {
            // The second column follows from the first, with w^h = -1 at the odd bins.
            const Real sign = k % 2 == 0 ? 1 : -1;
            const value b =
                at(column[1]) * hn::OddEven(hn::Set(tag, -sign), hn::Set(tag, sign));
            sums[0] = factors.focusing ? reflect<true>(at(matrix[1]), b, sums[0])
                                       : reflect<false>(at(matrix[1]), b, sums[0]);
            sums[1] = mul_add(conj(at(matrix[0])), b, sums[1]);
        } else {
            for (std::size_t i = Size; i < Size * Size; ++i) {
                sums[i % Size] =
                    mul_add(at(matrix[i]), at(column[i / Size]), sums[i % Size]);
            }
        }
        for (std::size_t row = 0; row < Size; ++row) {
            const value z = sums[row] * scale;
            hn::StoreInterleaved2(
                z.re, z.im, tag, reinterpret_cast<Real*>(column[row] + k));
        }
    }
}

template <bool Focusing, class Real>
void peel_layers(const layer_run<Real>& run)
{
    run.polarisations == 1
        ? peel_one<Focusing>(run.terms, run.count, run.with_matrix, run.s)
        : peel_two<Focusing>(run.terms, run.count, run.s);
}

void peel(std::variant<layer_run<float>, layer_run<double>> run)
{
    if (const auto* exact = std::get_if<layer_run<double>>(&run)) {
        exact->focusing ? peel_layers<true>(*exact) : peel_layers<false>(*exact);
    } else {
        peel_layers<true>(std::get<layer_run<float>>(run));
    }
}

void apply_layers(std::variant<layer_product<float>, layer_product<double>> factors)
{
    std::visit(
        [](const auto& own) {
            own.polarisations == 1 ? apply_matrix<2>(own) : apply_matrix<3>(own);
        },
        factors);
}

void superpose(const cfloat* rows,
               const cfloat* weights,
               std::size_t count,
               std::size_t length,
               cfloat* out)
{
    // The real and imaginary parts of each weight are applied separately to the
    // interleaved samples, which needs no shuffles.
    const auto* parts = reinterpret_cast<const float*>(rows);
    // The hardware prefetcher follows only a limited number of rows at once.
    constexpr std::size_t rows_at_once = 8;
    const std::size_t whole = length - length % lanes;
    std::fill_n(out, length, 0);
    for (std::size_t first = 0; first < count; first += rows_at_once) {
        for (std::size_t n = 0; n < whole; n += lanes) {
            vfloat sums[4] = { splat(0), splat(0), splat(0), splat(0) };
            for (std::size_t r = first; r < std::min(count, first + rows_at_once); ++r) {
                const float* from = parts + 2 * (r * length + n);
#pragma GCC unroll 4
                for (std::size_t i = 0; i < 4; ++i) {
                    sums[i] =
                        hn::MulAdd(load(from + i % 2 * lanes),
                                   splat(i < 2 ? weights[r].real() : weights[r].imag()),
                                   sums[i]);
                }
            }
            std::complex<float> both[2 * lanes];
            for (std::size_t i = 0; i < 4; ++i) {
                store(sums[i], reinterpret_cast<float*>(both) + i * lanes);
            }
            store(load(out + n) + load(both) + times_j(load(both + lanes)), out + n);
        }
    }
    for (std::size_t r = 0; r < count; ++r) {
        for (std::size_t n = whole; n < length; ++n) {
            out[n] += product(weights[r], rows[r * length + n]);
        }
    }
}

void log_transmission(
    cfloat* x, cfloat* y, std::size_t count, bool exponential, float least, cfloat* log_a)
{
    for (std::size_t n = 0; n < count; n += lanes) {
        const vfloat power =
            norm(load(x + n)) + (y != nullptr ? norm(load(y + n)) : splat(0));
        if (exponential) {
            const vfloat factor = exponential_factor(power);
            store(load(x + n) * factor, x + n);
            if (y != nullptr) {
                store(load(y + n) * factor, y + n);
            }
        }
        const vfloat twice = exponential
                                 ? hn::Neg(power)
                                 : log(bounded(splat(1) - power, least * least, 1));
        store(vcomplex{ twice * splat(0.5F), splat(0) }, log_a + n);
    }
}

void exponentiate(std::complex<float>* values, std::size_t count)
{
    map_samples(values, values, count, [](vcomplex z, std::size_t /*first*/) HWY_ATTR {
        return exp(z);
    });
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
