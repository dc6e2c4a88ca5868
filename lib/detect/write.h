// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"
#include <gnuradio/nfdm/demodulator.h>

/*!
 * \file
 * Converts the costs from a decide stage into bits, LLRs and erasure flags.
 */

namespace gr::nfdm {

//! The result of a decide stage: the likelihood of each value of each pulse's bits.
struct bit_costs {
    //! Consecutive bits of a pulse that are decided together, as one number.
    struct field {
        explicit field(std::size_t width) : bits(width), costs(std::size_t{ 1 } << width)
        {
        }
        std::size_t bits;
        std::vector<kernels::row> costs;         //!< -2 ln likelihood of each value
        kernels::row best{};                     //!< the value with the least cost
        const kernels::row* run_costs = nullptr; //!< see kernels::soft_bits
    };

    //! Returns equal fields without costs, for a stage that computes the LLRs itself.
    //! That keeps the costs of many fields from overflowing the caches.
    static bit_costs with_llrs(std::size_t count, std::size_t width)
    {
        field bare(width);
        bare.costs = {};
        return { std::vector(count, bare), {}, std::vector<kernels::row>(count * width) };
    }

    std::vector<field> fields; //!< in the order of the bits
    std::array<bool, kernels::tile_pulses> erased{};
    std::vector<kernels::row> llrs{}; //!< see with_llrs()
};

//! The pipeline's last stage, which turns costs into bits, LLRs and erasure flags. Each
//! thread has its own.
class bit_writer
{
public:
    explicit bit_writer(std::size_t bits) : d_llrs(bits) {}

    //! Writes `count` pulses of a tile to the outputs, starting at pulse index `first`.
    void write(const bit_costs& decided,
               std::size_t first,
               const kernels::row& llr_scales,
               std::size_t count,
               const demodulator::outputs& out);

private:
    std::vector<kernels::row> d_llrs;
};

} // namespace gr::nfdm
