// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/solitons.h"
#include "support/numbers.h"
#include <gnuradio/nfdm/alphabet.h>

//! \file How bits map to pulses.

namespace gr::nfdm {

//! The number that `count` bits spell, most significant first. Only each byte's lowest
//! bit counts.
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
    for (std::size_t i = 0; i < count; ++i) {
        bits[i] = (value >> (count - 1 - i)) & 1U;
    }
}

//! What a Gray label adds to ln b.
inline cdouble psk_turn(std::uint32_t label, unsigned order)
{
    return j * (2 * pi * gray_decode(label) / order);
}

} // namespace gr::nfdm
