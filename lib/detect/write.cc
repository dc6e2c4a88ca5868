// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/write.h"

#include "kernels/soft_bits.h"
#include "modulation/labels.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

//! Writes the best values of all fields as bits. The fields are first joined into words,
//! which is quicker than unpacking each.
void write_decisions(const bit_costs& decided,
                     std::size_t count,
                     std::size_t bits,
                     std::uint8_t* out)
{
    for (auto field = decided.fields.begin(); field != decided.fields.end();) {
        std::array<std::uint32_t, kernels::tile_pulses> words{};
        std::size_t width = 0;
        for (; field != decided.fields.end() && width + field->bits <= 32; ++field) {
            for (std::size_t lane = 0; lane < words.size(); ++lane) {
                words[lane] = words[lane] << field->bits |
                              static_cast<std::int32_t>(field->best[lane]);
            }
            width += field->bits;
        }
        for (std::size_t lane = 0; lane < count; ++lane) {
            unpack_bits(decided.erased[lane] ? 0 : words[lane], width, out + lane * bits);
        }
        out += width;
    }
}

} // namespace

void bit_writer::write(const bit_costs& decided,
                       std::size_t first,
                       const kernels::row& llr_scales,
                       std::size_t count,
                       const demodulator::outputs& out)
{
    const std::size_t bits = d_llrs.size();
    std::size_t start = 0;
    for (const bit_costs::field& field : decided.fields) {
        if (out.llrs != nullptr && decided.llrs.empty()) {
            kernels::soft_bits(field.costs.data(),
                               field.run_costs,
                               field.bits,
                               count,
                               d_llrs.data() + start);
        }
        start += field.bits;
    }

    if (out.bits != nullptr) {
        write_decisions(decided, count, bits, out.bits + first * bits);
    }

    const std::vector<kernels::row>& llrs = decided.llrs.empty() ? d_llrs : decided.llrs;
    for (std::size_t lane = 0; lane < count; ++lane) {
        if (out.llrs != nullptr) {
            float* to = out.llrs + (first + lane) * bits;
            const float scale = llr_scales[lane];
#pragma GCC unroll 4
            for (const kernels::row& llr : llrs) {
                *to++ = llr[lane] * scale;
            }
            if (decided.erased[lane]) {
                std::fill_n(to - bits, bits, 0.F);
            }
        }
        if (out.erased != nullptr) {
            out.erased[first + lane] = decided.erased[lane] ? 1 : 0;
        }
    }
}

} // namespace gr::nfdm
