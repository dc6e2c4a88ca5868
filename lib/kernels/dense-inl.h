// SPDX-License-Identifier: GPL-3.0-or-later
// Dense linear algebra with another matrix in each lane.
#if defined(NFDM_DENSE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_DENSE_INL_H
#undef NFDM_DENSE_INL_H
#else
#define NFDM_DENSE_INL_H
#endif

#include "kernels/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Where a row of a lower triangle starts.
constexpr std::size_t triangle(std::size_t r) { return r * (r + 1) / 2; }

HWY_INLINE vfloat dot(const vfloat* a, const vfloat* b, std::size_t count)
{
    vfloat sums[4]{
        splat(0), splat(0), splat(0), splat(0)
    }; // which hide each other's latency
    std::size_t n = 0;
    for (; n + 4 <= count; n += 4) {
#pragma GCC unroll 4
        for (std::size_t i = 0; i < 4; ++i) {
            sums[i] = hn::MulAdd(a[n + i], b[n + i], sums[i]);
        }
    }
    for (; n < count; ++n) {
        sums[0] = hn::MulAdd(a[n], b[n], sums[0]);
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

//! Calls put(i, value) with the lower triangle of R R^T. Blocks of 3 by 3 fit any
//! target's registers.
template <class Put>
HWY_INLINE void gram(const vfloat* rows, std::size_t count, std::size_t length, Put put)
{
    constexpr std::size_t block = 3;
    for (std::size_t r = 0; r < count; r += block) {
        for (std::size_t c = 0; c <= r; c += block) {
            const vfloat* left[block];
            const vfloat* right[block];
            vfloat sums[block * block];
            for (std::size_t i = 0; i < block * block; ++i) {
                left[i % block] = rows + std::min(r + i % block, count - 1) * length;
                right[i % block] = rows + std::min(c + i % block, count - 1) * length;
                sums[i] = splat(0);
            }
            for (std::size_t n = 0; n < length; ++n) {
#pragma GCC unroll 9
                for (std::size_t i = 0; i < block * block; ++i) {
                    sums[i] =
                        hn::MulAdd(left[i / block][n], right[i % block][n], sums[i]);
                }
            }
            for (std::size_t i = 0; i < block * block; ++i) {
                if (r + i / block < count && c + i % block <= r + i / block) {
                    put(triangle(r + i / block) + c + i % block, sums[i]);
                }
            }
        }
    }
}

//! Solves L x = v in place, for a factor of cholesky() and a v that is zero before
//! `first`.
HWY_INLINE void
substitute(const vfloat* factor, std::size_t size, vfloat* v, std::size_t first = 0)
{
    for (std::size_t r = first; r < size; ++r) {
        const vfloat* own = factor + triangle(r);
        v[r] = (v[r] - dot(own + first, v + first, r - first)) * own[r];
    }
}

//! Replaces a lower triangle by its Cholesky factor, with the diagonal inverted.
HWY_INLINE void cholesky(vfloat* lower, std::size_t size)
{
    for (std::size_t r = 0; r < size; ++r) {
        vfloat* own = lower + triangle(r);
        substitute(lower, r, own);
        // A pivot that rounding has eaten is put back, so that a singular matrix gives
        // finite results.
        own[r] = splat(1) /
                 hn::Sqrt(hn::Max(own[r] - dot(own, own, r), own[r] * splat(1e-6F)));
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
