// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/stages.h"
#include "kernels/soft_bits.h"
#include "modulation/labels.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

//! Writes the best values of all fields as bits. The fields are first joined into words,
//! which is quicker than unpacking each.
void write_decisions(const bit_costs& decided, std::size_t count, std::uint8_t* out)
{
    const std::size_t bits = decided.llrs.size();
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

void write_bits(bit_costs& decided, const tile& pulses, const demodulator::outputs& out)
{
    const std::size_t bits = decided.llrs.size();
    std::size_t start = 0;
    for (const bit_costs::field& field : decided.fields) {
        if (out.llrs != nullptr && !field.costs.empty()) {
            kernels::soft_bits(field.costs.data(),
                               field.run_costs,
                               field.bits,
                               pulses.count,
                               decided.llrs.data() + start);
        }
        start += field.bits;
    }

    if (out.bits != nullptr) {
        write_decisions(decided, pulses.count, out.bits + pulses.first * bits);
    }

    for (std::size_t lane = 0; lane < pulses.count; ++lane) {
        if (out.llrs != nullptr) {
            float* to = out.llrs + (pulses.first + lane) * bits;
            const llr_map calibrated = pulses.calibration[lane];
#pragma GCC unroll 4
            for (const kernels::row& llr : decided.llrs) {
                *to++ = calibrated(llr[lane]);
            }
            if (decided.erased[lane]) {
                std::fill_n(to - bits, bits, 0.F);
            }
        }
        if (out.erased != nullptr) {
            out.erased[pulses.first + lane] = decided.erased[lane] ? 1 : 0;
        }
    }
}

} // namespace gr::nfdm
