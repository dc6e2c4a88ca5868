// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/multisoliton.h"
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

/*!
 * A pulse's bits are fields: the symbol's index, and with PSK a Gray label for the phase
 * of each eigenvalue's b.
 */
class label_layout
{
public:
    explicit label_layout(const alphabet& symbols)
        : d_symbol_bits(ceil_log2(symbols.symbols().size())),
          d_phase_bits(ceil_log2(symbols.psk())),
          d_roots(symbols.max_eigenvalues())
    {
    }

    std::size_t roots() const { return d_roots; }
    std::size_t symbol_bits() const { return d_symbol_bits; }
    std::size_t phase_bits() const { return d_phase_bits; }
    std::size_t bits() const { return phase_start(d_roots); }

    std::uint32_t symbol(const std::uint8_t* bits) const
    {
        return pack_bits(bits, d_symbol_bits);
    }

    std::uint32_t phase(const std::uint8_t* bits, std::size_t k) const
    {
        return pack_bits(bits + phase_start(k), d_phase_bits);
    }

    //! The share of a full turn by which a phase label turns b.
    double turns(std::uint32_t label) const
    {
        return std::ldexp(gray_decode(label), -static_cast<int>(d_phase_bits));
    }

    //! The label of the phase that is this many steps of the PSK from zero.
    std::uint32_t label_at(std::int64_t steps) const
    {
        return gray_code(static_cast<std::uint32_t>(steps) & ((1U << d_phase_bits) - 1));
    }

    //! What a phase label adds to ln b.
    cdouble log_factor_of(std::uint32_t label) const
    {
        return j * (2 * pi * turns(label));
    }

    //! What these bits add to ln b of eigenvalue k.
    cdouble log_factor(const std::uint8_t* bits, std::size_t k) const
    {
        return log_factor_of(phase(bits, k));
    }

    //! The bits that begin with the `count` bits of `label`; the rest are zero.
    std::vector<std::uint8_t> beginning_with(std::uint32_t label, std::size_t count) const
    {
        std::vector<std::uint8_t> all(bits());
        unpack_bits(label, count, all.data());
        return all;
    }

private:
    std::size_t phase_start(std::size_t k) const
    {
        return d_symbol_bits + k * d_phase_bits;
    }

    std::size_t d_symbol_bits;
    std::size_t d_phase_bits;
    std::size_t d_roots;
};

} // namespace gr::nfdm
