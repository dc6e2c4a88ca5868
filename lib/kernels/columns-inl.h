// SPDX-License-Identifier: GPL-3.0-or-later
// These helpers transpose pulses that are consecutive in memory, so that each SIMD lane
// holds one pulse.

namespace gr::nfdm::kernels::HWY_NAMESPACE {

#if HWY_TARGET != HWY_SCALAR
//! Loads four floats from each of the pulses first[0], first[4] and so on into one
//! vector.
template <class Tag>
HWY_INLINE hn::Vec<Tag>
load_blocks(Tag tag, const float* const* first, std::size_t offset)
{
    if constexpr (hn::MaxLanes(Tag()) == 4) {
        return hn::LoadU(tag, *first + offset);
    } else {
        const hn::Half<Tag> half;
        return hn::Combine(tag,
                           load_blocks(half, first + hn::MaxLanes(half), offset),
                           load_blocks(half, first, offset));
    }
}

//! Loads two samples of each pulse. The shuffles stay within blocks of four floats, where
//! they are cheapest.
HWY_INLINE void
load_pair(const float* const* pulses, std::size_t offset, vcomplex (&out)[2])
{
    const floats tag;
    const vfloat rows[4] = { load_blocks(tag, pulses, offset),
                             load_blocks(tag, pulses + 1, offset),
                             load_blocks(tag, pulses + 2, offset),
                             load_blocks(tag, pulses + 3, offset) };
    const auto parts = [&](vfloat even, vfloat odd) HWY_ATTR {
        return vcomplex{ hn::InterleaveLower(tag, even, odd),
                         hn::InterleaveUpper(tag, even, odd) };
    };
    out[0] = parts(hn::InterleaveLower(tag, rows[0], rows[2]),
                   hn::InterleaveLower(tag, rows[1], rows[3]));
    out[1] = parts(hn::InterleaveUpper(tag, rows[0], rows[2]),
                   hn::InterleaveUpper(tag, rows[1], rows[3]));
}

//! Transposes a square matrix of vectors by repeated de-interleaving, for which AVX-512
//! has a single instruction.
HWY_INLINE void transpose(vfloat (&v)[lanes])
{
#pragma GCC unroll 4
    for (std::size_t stage = 1; stage < lanes; stage *= 2) {
        vfloat next[lanes];
#pragma GCC unroll 8
        for (std::size_t i = 0; i < lanes / 2; ++i) {
            next[i] = hn::ConcatEven(floats(), v[2 * i + 1], v[2 * i]);
            next[i + lanes / 2] = hn::ConcatOdd(floats(), v[2 * i + 1], v[2 * i]);
        }
#pragma GCC unroll 16
        for (std::size_t i = 0; i < lanes; ++i) {
            v[i] = next[i];
        }
    }
}
#endif

//! Loads `count` floats from another place for each lane, and stores them as rows.
template <class Row>
HWY_INLINE void
gather_rows(const float* const* from, std::size_t count, std::size_t lane, Row* rows)
{
    std::size_t n = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; n + 4 <= count; n += 4) {
        vcomplex pair[2];
        load_pair(from, n, pair);
        store(pair[0].re, &rows[n][lane]);
        store(pair[0].im, &rows[n + 1][lane]);
        store(pair[1].re, &rows[n + 2][lane]);
        store(pair[1].im, &rows[n + 3][lane]);
    }
#endif
    for (; n < count; ++n) {
        for (std::size_t i = 0; i < lanes; ++i) {
            rows[n][lane + i] = from[i][n];
        }
    }
}

/*!
 * Calls take() with each of the first `samples` samples of `count` pulses, which lie
 * `stride` apart. Spare lanes repeat the last pulse.
 */
template <class Take>
HWY_INLINE void for_each_column(const std::complex<float>* pulses,
                                std::size_t count,
                                std::size_t stride,
                                std::size_t samples,
                                Take take)
{

    const float* start[lanes];
    for (std::size_t i = 0; i < lanes; ++i) {
        start[i] =
            reinterpret_cast<const float*>(pulses + std::min(i, count - 1) * stride);
    }
    std::size_t m = 0;
#if HWY_TARGET != HWY_SCALAR
    constexpr std::size_t group = 8; // the samples in a cache line
    for (; m + group <= samples; m += group) {
#pragma GCC unroll 16
        for (std::size_t i = 0; i < lanes; ++i) {
            __builtin_prefetch(start[i] + 2 * m + 48);
        }
        if constexpr (lanes == 2 * group) {
            vfloat v[lanes];
#pragma GCC unroll 16
            for (std::size_t i = 0; i < lanes; ++i) {
                v[i] = load(start[i] + 2 * m);
            }
            transpose(v);
#pragma GCC unroll 8
            for (std::size_t i = 0; i < lanes; i += 2) {
                take(vcomplex{ v[i], v[i + 1] });
            }
        } else {
#pragma GCC unroll 4
            for (std::size_t i = 0; i < group; i += 2) {
                vcomplex pair[2];
                load_pair(start, 2 * (m + i), pair);
                take(pair[0]);
                take(pair[1]);
            }
        }
    }
#endif
    for (; m < samples; ++m) {
        std::complex<float> column[lanes];
        for (std::size_t i = 0; i < lanes; ++i) {
            column[i] = { start[i][2 * m], start[i][2 * m + 1] };
        }
        take(load(column));
    }
}

/*!
 * Calls take() with each value of pulses that are decimated by `factor`, times that
 * factor. Output k lies at sample k `factor`, and the last one at or beyond the end.
 *
 * The filter is a triangle of twice that length, whose double zeros lie on the
 * frequencies that alias to 0. Five taps at the low rate then flatten its droop up to the
 * sixth order.
 */
template <std::size_t Polarisations, class Take>
HWY_INLINE void for_each_decimated(const std::complex<float>* pulses,
                                   std::size_t count,
                                   std::size_t samples,
                                   std::size_t factor,
                                   Take take)
{
    const float share = 1 / static_cast<float>(factor * factor);
    const float second = (1 - share) / 12;
    const float fourth = (1 - share) * (4 - share) / 360;
    const vcomplex zero = splat(std::complex<float>());
    std::array<vcomplex, Polarisations> sum, weighted, carried;
    std::array<std::array<vcomplex, 4>, Polarisations> last;
    for (std::size_t p = 0; p < Polarisations; ++p) {
        sum[p] = weighted[p] = carried[p] = zero;
        last[p].fill(zero);
    }
    std::size_t made = 0;
    const auto finish_run = [&]() HWY_ATTR {
        for (std::size_t p = 0; p < Polarisations; ++p) {
            const vcomplex falling = weighted[p] * splat(1 / static_cast<float>(factor));
            const vcomplex next = carried[p] + falling;
            carried[p] = sum[p] - falling;
            sum[p] = weighted[p] = zero;
            if (made >= 2) {
                take(mul_add(last[p][0] + next,
                             splat(fourth),
                             mul_sub(last[p][1] + last[p][3],
                                     splat(second + 4 * fourth),
                                     last[p][2] * splat(1 + 2 * second + 6 * fourth))));
            }
            last[p] = { last[p][1], last[p][2], last[p][3], next };
        }
        ++made;
    };
    std::size_t in_run = 0;
    for_each_column(pulses,
                    count,
                    samples * Polarisations,
                    samples * Polarisations,
                    [&](vcomplex q) HWY_ATTR {
                        const std::size_t p = in_run % Polarisations;
                        sum[p] = sum[p] + q;
                        weighted[p] = weighted[p] + sum[p];
                        if (++in_run == factor * Polarisations) {
                            in_run = 0;
                            finish_run();
                        }
                    });
    for (std::size_t p = 0; p < Polarisations; ++p) {
        const std::size_t missing = factor - in_run / Polarisations;
        weighted[p] = mul_add(sum[p], splat(static_cast<float>(missing)), weighted[p]);
    }
    for (std::size_t run = made; run < (samples + factor - 2) / factor + 3; ++run) {
        finish_run();
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
