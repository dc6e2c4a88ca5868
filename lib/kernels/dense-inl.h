// SPDX-License-Identifier: GPL-3.0-or-later
// This file provides dense linear algebra in which each SIMD lane holds a different
// matrix.

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Returns the index at which row r of a packed lower triangle starts.
constexpr std::size_t triangle(std::size_t r) { return r * (r + 1) / 2; }

//! Returns the lower triangle for the lanes from `lane` on. Those of a tile lie one after
//! the other.
HWY_INLINE vfloat* triangle_of(row* tile, std::size_t size, std::size_t lane)
{
    return reinterpret_cast<vfloat*>(tile) + lane / lanes * triangle(size);
}

HWY_INLINE vfloat dot(const vfloat* a, const vfloat* b, std::size_t count)
{
    // Four independent sums hide the latency of the multiply-add.
    vfloat sums[4]{ splat(0), splat(0), splat(0), splat(0) };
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

//! How gram() multiplies rows of floats.
struct float_entries {
    using entry = vfloat;
    using total = vfloat;
    //! The sums of a square block with this side fit the registers.
    static constexpr std::size_t block = lanes == 16 ? 5 : 3;
    static constexpr std::size_t held_blocks = 1;
    static HWY_INLINE total zero() { return splat(0); }
    static HWY_INLINE total multiply_add(entry a, entry b, total sum)
    {
        return hn::MulAdd(a, b, sum);
    }
    static HWY_INLINE vfloat value(total sum) { return sum; }
};

//! gram() sums this many products at a time. That much of all rows fits the L2 cache.
constexpr std::size_t gram_segment = 64;

//! How gram() multiplies rows of 16-bit integers, with two neighbours in each entry. They
//! take half the memory and half the instructions of floats.
struct fixed_point_entries {
    using integers = hn::RebindToSigned<floats>;
    using entry = hn::Vec<integers>;
    //! On x86, Highway's integer vectors have 64-bit elements underneath. GCC keeps a sum
    //! of that type in two registers, one for each view, and so spills it to memory.
    using total = std::int32_t __attribute__((vector_size(sizeof(entry))));
    static constexpr std::size_t block = lanes == 16 ? 4 : 3;
    static constexpr std::size_t held_blocks = 2;
    //! The integer that stands for 1. A segment of pairs of such values still sums to
    //! less than 2^31.
    static constexpr float unit = 4000;
    static_assert(2 * gram_segment * unit * unit < 0x1p31F);

    //! Rounds two values of at most 1 in magnitude.
    static HWY_INLINE entry pack(vfloat first, vfloat second)
    {
        return hn::Or(
            hn::And(hn::NearestInt(first * splat(unit)), hn::Set(integers(), 0xffff)),
            hn::ShiftLeft<16>(hn::NearestInt(second * splat(unit))));
    }
    static HWY_INLINE total zero() { return total{}; }
    static HWY_INLINE total multiply_add(entry a, entry b, total sum)
    {
#if HWY_TARGET == HWY_SCALAR
        const auto low = [](entry x) { return hn::ShiftRight<16>(hn::ShiftLeft<16>(x)); };
        const entry both =
            low(a) * low(b) + hn::ShiftRight<16>(a) * hn::ShiftRight<16>(b);
#else
        const hn::Repartition<std::int16_t, floats> halves;
        entry other = hn::Zero(integers());
        const entry one = hn::ReorderWidenMulAccumulate(integers(),
                                                        hn::BitCast(halves, a),
                                                        hn::BitCast(halves, b),
                                                        hn::Zero(integers()),
                                                        other);
        const entry both = hn::RearrangeToOddPlusEven(one, other);
#endif
        total more;
        hwy::CopySameSize(&both.raw, &more);
        return sum + more;
    }
    static HWY_INLINE vfloat value(total sum)
    {
        entry whole;
        hwy::CopySameSize(&sum, &whole.raw);
        return hn::ConvertTo(floats(), whole) * splat(1 / (unit * unit));
    }
};

#if HWY_TARGET <= HWY_AVX3
//! Gives the same sums by one instruction instead of two. It needs the extension VNNI,
//! which most processors with AVX-512 have, so the caller must ask is_supported().
struct fused_fixed_point_entries : fixed_point_entries {
    static constexpr std::size_t block = 5;
    static constexpr std::size_t held_blocks = 1;
    static bool is_supported() { return __builtin_cpu_supports("avx512vnni"); }
    static HWY_INLINE total multiply_add(entry a, entry b, total sum)
    {
        asm("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a.raw), "v"(b.raw));
        return sum;
    }
};
#endif

//! Adds the products of one square block of rows, over one segment, to their places.
template <class Entries, class Put>
HWY_INLINE void gram_block(const typename Entries::entry* left,
                           const typename Entries::entry* const* right,
                           std::size_t size,
                           Put put)
{
    constexpr std::size_t block = Entries::block;
    typename Entries::total sums[block * block];
#pragma GCC unroll 25
    for (std::size_t i = 0; i < block * block; ++i) {
        sums[i] = Entries::zero();
    }
    for (std::size_t n = 0; n < size; ++n) {
#pragma GCC unroll 25
        for (std::size_t i = 0; i < block * block; ++i) {
            sums[i] = Entries::multiply_add(
                left[n * block + i / block], right[i % block][n], sums[i]);
        }
    }
#pragma GCC unroll 25
    for (std::size_t i = 0; i < block * block; ++i) {
        put(i / block, i % block, Entries::value(sums[i]));
    }
}

//! Writes the lower triangle of the Gram matrix R R^T, times `scale`.
template <class Entries>
HWY_INLINE void gram(const typename Entries::entry* rows,
                     std::size_t count,
                     std::size_t length,
                     std::size_t stride,
                     float scale,
                     vfloat* lower)
{
    using entry = typename Entries::entry;
    constexpr std::size_t block = Entries::block;
    // This many blocks of rows stay in the L1 cache while all the others pass.
    constexpr std::size_t held = Entries::held_blocks;
    for (std::size_t first = 0; first < length; first += gram_segment) {
        const std::size_t size = std::min(gram_segment, length - first);
        const auto row_at = [&](std::size_t r) {
            return rows + std::min(r, count - 1) * stride + first;
        };
        for (std::size_t top = 0; top < count; top += held * block) {
            // The rows are copied because rows that are a power of two apart would evict
            // each other from the L1 cache.
            entry left[held][gram_segment * block];
            const std::size_t end = std::min(top + held * block, count);
            for (std::size_t i = 0; i < (end - top + block - 1) / block * block; ++i) {
                for (std::size_t n = 0; n < size; ++n) {
                    left[i / block][n * block + i % block] = row_at(top + i)[n];
                }
            }
            for (std::size_t c = 0; c < end; c += block) {
                const entry* right[block];
                for (std::size_t i = 0; i < block; ++i) {
                    right[i] = row_at(c + i);
                }
                for (std::size_t r = std::max(top, c); r < end; r += block) {
                    gram_block<Entries>(
                        left[(r - top) / block],
                        right,
                        size,
                        [&](std::size_t i, std::size_t k, vfloat sum) HWY_ATTR {
                            if (r + i < count && c + k <= r + i) {
                                vfloat& to = lower[triangle(r + i) + c + k];
                                to = hn::MulAdd(
                                    sum, splat(scale), first > 0 ? to : splat(0));
                            }
                        });
                }
            }
        }
    }
}

//! Solves L x = v in place, where L comes from cholesky() and v is zero before index
//! `first`.
HWY_INLINE void
substitute(const vfloat* factor, std::size_t size, vfloat* v, std::size_t first = 0)
{
    for (std::size_t r = first; r < size; ++r) {
        const vfloat* own = factor + triangle(r);
        v[r] = (v[r] - dot(own + first, v + first, r - first)) * own[r];
    }
}

//! Rows are solved this many at a time, and several entries at a time, so that each load
//! serves several sums.
constexpr std::size_t rows_together = 4;
constexpr std::size_t entries_together = lanes == 16 ? 4 : 3;

//! Takes `Entries` steps of substitute() in each of some rows, from entry `first` on.
template <std::size_t Entries>
HWY_INLINE void
substitute_block(const vfloat* factor, std::size_t first, vfloat* const* rows)
{
    const vfloat* own[Entries];
    vfloat sums[rows_together * Entries];
#pragma GCC unroll 16
    for (std::size_t i = 0; i < rows_together * Entries; ++i) {
        own[i % Entries] = factor + triangle(first + i % Entries);
        sums[i] = rows[i / Entries][first + i % Entries];
    }
    for (std::size_t c = 0; c < first; ++c) {
#pragma GCC unroll 16
        for (std::size_t i = 0; i < rows_together * Entries; ++i) {
            sums[i] = hn::NegMulAdd(own[i % Entries][c], rows[i / Entries][c], sums[i]);
        }
    }
#pragma GCC unroll 16
    for (std::size_t i = 0; i < rows_together * Entries; ++i) {
        const std::size_t entry = i % Entries;
#pragma GCC unroll 4
        for (std::size_t c = 0; c < entry; ++c) {
            sums[i] = hn::NegMulAdd(own[entry][first + c], sums[i - entry + c], sums[i]);
        }
        sums[i] = sums[i] * own[entry][first + entry];
        rows[i / Entries][first + entry] = sums[i];
    }
}

//! Applies substitute() to row_at(0) through row_at(count - 1).
template <class Row>
HWY_INLINE void
substitute_rows(const vfloat* factor, std::size_t size, std::size_t count, Row row_at)
{
    std::size_t done = 0;
    // The last rows repeat to fill a block, which is quicker unless only one is left.
    for (; done + 1 < count; done += rows_together) {
        vfloat* rows[rows_together];
        for (std::size_t i = 0; i < rows_together; ++i) {
            rows[i] = row_at(std::min(done + i, count - 1));
        }
        std::size_t first = 0;
        for (; first + entries_together <= size; first += entries_together) {
            substitute_block<entries_together>(factor, first, rows);
        }
        for (; first < size; ++first) {
            substitute_block<1>(factor, first, rows);
        }
    }
    if (done < count) {
        substitute(factor, size, row_at(done));
    }
}

//! Replaces a lower triangle by its Cholesky factor, with the diagonal inverted.
HWY_INLINE void cholesky(vfloat* lower, std::size_t size)
{
    for (std::size_t r = 0; r < size; ++r) {
        const std::size_t known = r - r % rows_together;
        if (r == known) {
            substitute_rows(lower,
                            known,
                            std::min(rows_together, size - r),
                            [&](std::size_t i) { return lower + triangle(r + i); });
        }
        vfloat* own = lower + triangle(r);
        for (std::size_t c = known; c < r; ++c) {
            own[c] = (own[c] - dot(lower + triangle(c), own, c)) * lower[triangle(c) + c];
        }
        // A pivot that has cancelled to rounding error is given a floor, so that a
        // singular matrix gives finite results.
        own[r] = splat(1) /
                 hn::Sqrt(hn::Max(own[r] - dot(own, own, r), own[r] * splat(1e-6F)));
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
