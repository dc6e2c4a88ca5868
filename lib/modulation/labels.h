// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <array>
#include <cstring>

//! \file
//! Converts between bits and labels. A label is a group of bits, read as an integer.

namespace gr::nfdm {

//! Packs `count` bits into an integer, most significant first. Only the lowest bit of
//! each byte is read.
inline std::uint32_t pack_bits(const std::uint8_t* bits, std::size_t count)
{
    std::uint32_t value = 0;
    for (std::size_t i = 0; i < count; ++i) {
        value = value << 1U | (bits[i] & 1U);
    }
    return value;
}

inline void unpack_bits(std::uint32_t value, std::size_t count, std::uint8_t* bits)
{
    static constexpr auto nibbles = [] {
        std::array<std::array<std::uint8_t, 4>, 16> all{};
        for (std::size_t i = 0; i < 64; ++i) {
            all[i / 4][i % 4] = (i / 4 >> (3 - i % 4)) & 1U;
        }
        return all;
    }();
    if (count > 4) { // the last four bits, which the next loop may write in part again
        std::memcpy(bits + count - 4, nibbles[value & 15U].data(), 4);
        value >>= count % 4;
        count -= count % 4;
    }
    for (; count >= 4; count -= 4, bits += 4) {
        std::memcpy(bits, nibbles[(value >> (count - 4)) & 15U].data(), 4);
    }
    for (std::size_t i = 0; i < count; ++i) {
        bits[i] = (value >> (count - 1 - i)) & 1U;
    }
}

} // namespace gr::nfdm
