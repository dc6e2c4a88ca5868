// SPDX-License-Identifier: GPL-3.0-or-later
// This file lets gram() work on values that are rounded to bytes.
#if defined(NFDM_BYTE_ENTRIES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_BYTE_ENTRIES_INL_H
#undef NFDM_BYTE_ENTRIES_INL_H
#else
#define NFDM_BYTE_ENTRIES_INL_H
#endif

#include "kernels/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! How gram() multiplies rows of small integers, with two pairs of them in each entry. On
//! x86, they take a quarter of the instructions of floats, as well as of the memory.
struct byte_entries {
    using integers = hn::RebindToSigned<floats>;
    using entry = hn::Vec<integers>;
    static constexpr std::size_t block = lanes == 16 ? 4 : 3;
    static constexpr std::size_t held_blocks = 4;
    static constexpr std::size_t segment = 32;
    //! The integer that stands for 1. Rounding lengthens a pair by less than 0.71, and
    //! the products of a segment of such pairs still sum to less than 2^15.
    static constexpr float unit = 31;
    static_assert(segment * (unit + 0.71F) * (unit + 0.71F) < 0x1p15F);
    //! This is added to each byte, so that none is negative.
    static constexpr int offset = 32;

    //! Returns the entry that stands for four zeros.
    static HWY_INLINE entry empty() { return hn::Set(integers(), offset * 0x01010101); }

    //! Puts a pair whose squares sum to at most 1 into its place in a row.
    static HWY_INLINE void put(vfloat first, vfloat second, entry* row, std::size_t place)
    {
        const entry pair = hn::NearestInt(hn::MulAdd(first, splat(unit), splat(offset))) +
                           hn::ShiftLeft<8>(hn::NearestInt(
                               hn::MulAdd(second, splat(unit), splat(offset))));
        const entry low = hn::Set(integers(), 0xffff);
        entry& to = row[place / 2];
        to = place % 2 == 0 ? hn::Or(hn::AndNot(low, to), hn::And(low, pair))
                            : hn::Or(hn::And(low, to), hn::ShiftLeft<16>(pair));
    }

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_SSSE3
    // One instruction multiplies signed bytes by unsigned ones, and adds each pair of
    // products into 16 bits. The left factor therefore loses its offset, and the sum
    // starts with what cancels the right factor's. It may wrap around on the way.
    using halves = hn::Repartition<std::int16_t, floats>;

    static HWY_INLINE hn::Vec<halves> pair_products(entry left, entry right)
    {
#if HWY_TARGET <= HWY_AVX3
        return { _mm512_maddubs_epi16(right.raw, left.raw) };
#elif HWY_TARGET == HWY_AVX2
        return { _mm256_maddubs_epi16(right.raw, left.raw) };
#else
        return { _mm_maddubs_epi16(right.raw, left.raw) };
#endif
    }
    static HWY_INLINE entry as_left(entry stored, entry& start)
    {
        const hn::Repartition<std::int8_t, floats> bytes;
        const entry left =
            hn::BitCast(integers(), hn::BitCast(bytes, stored) - hn::Set(bytes, offset));
        start = hn::BitCast(integers(),
                            hn::BitCast(halves(), start) - pair_products(left, empty()));
        return left;
    }
    static HWY_INLINE entry multiply_add(entry left, entry right, entry sum)
    {
        return hn::BitCast(integers(),
                           hn::BitCast(halves(), sum) + pair_products(left, right));
    }
    static HWY_INLINE entry total(entry sum)
    {
        return hn::ShiftRight<16>(sum) + hn::ShiftRight<16>(hn::ShiftLeft<16>(sum));
    }
#else
    static HWY_INLINE entry as_left(entry stored, entry& /*start*/) { return stored; }
    static HWY_INLINE entry multiply_add(entry left, entry right, entry sum)
    {
#pragma GCC unroll 4
        for (int shift = 0; shift < 32; shift += 8) {
            const auto byte = [shift](entry x) HWY_ATTR {
                return hn::And(hn::ShiftRightSame(x, shift), hn::Set(integers(), 0xff)) -
                       hn::Set(integers(), offset);
            };
            sum = sum + byte(left) * byte(right);
        }
        return sum;
    }
    static HWY_INLINE entry total(entry sum) { return sum; }
#endif

    static HWY_INLINE vfloat value(entry sum)
    {
        return hn::ConvertTo(floats(), total(sum)) * splat(1 / (unit * unit));
    }
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
