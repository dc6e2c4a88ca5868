// SPDX-License-Identifier: GPL-3.0-or-later
// Turns pulses that follow each other in memory into one pulse to a lane.
#if defined(NFDM_COLUMNS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_COLUMNS_INL_H
#undef NFDM_COLUMNS_INL_H
#else
#define NFDM_COLUMNS_INL_H
#endif

#include "kernels/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Transposes a square of vectors by repeated unshuffling, which every target has.
HWY_INLINE void transpose([[maybe_unused]] vfloat (&v)[lanes])
{
#if HWY_TARGET != HWY_SCALAR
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
#endif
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
    constexpr std::size_t group = lanes > 1 ? lanes / 2 : 1;
    const float* start[lanes];
    for (std::size_t i = 0; i < lanes; ++i) {
        start[i] =
            reinterpret_cast<const float*>(pulses + std::min(i, count - 1) * stride);
    }
    std::size_t m = 0;
    if constexpr (lanes > 1) {
        for (; m + group <= samples; m += group) {
            vfloat v[lanes];
#pragma GCC unroll 16
            for (std::size_t i = 0; i < lanes; ++i) {
                v[i] = load(start[i] + 2 * m);
                __builtin_prefetch(start[i] + 2 * m + 48);
            }
            transpose(v);
#pragma GCC unroll 8
            for (std::size_t i = 0; i < group; ++i) {
                take(vcomplex{ v[2 * i], v[2 * i + 1] });
            }
        }
    }
    for (; m < samples; ++m) {
        std::complex<float> column[lanes];
        for (std::size_t i = 0; i < lanes; ++i) {
            column[i] = { start[i][2 * m], start[i][2 * m + 1] };
        }
        take(load(column));
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
