// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/write.h"

#include "kernels/likelihood.h"
#include "signal/labels.h"

#include <algorithm>

namespace gr::nfdm {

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
            kernels::soft_bits(
                field.costs.data(), field.bits, count, d_llrs.data() + start);
        }
        for (std::size_t lane = 0; out.bits != nullptr && lane < count; ++lane) {
            unpack_bits(
                decided.erased[lane] ? 0 : static_cast<std::uint32_t>(field.best[lane]),
                field.bits,
                out.bits + (first + lane) * bits + start);
        }
        start += field.bits;
    }

    const std::vector<kernels::row>& llrs = decided.llrs.empty() ? d_llrs : decided.llrs;
    for (std::size_t bit = 0; out.llrs != nullptr && bit < bits; ++bit) {
        kernels::row scaled;
        std::transform(llr_scales.begin(),
                       llr_scales.end(),
                       llrs[bit].begin(),
                       scaled.begin(),
                       std::multiplies());
        float* to = out.llrs + first * bits + bit;
        for (std::size_t lane = 0; lane < count; ++lane) {
            to[lane * bits] = scaled[lane];
        }
    }
    for (std::size_t lane = 0; lane < count; ++lane) {
        if (out.llrs != nullptr && decided.erased[lane]) {
            std::fill_n(out.llrs + (first + lane) * bits, bits, 0.F);
        }
        if (out.erased != nullptr) {
            out.erased[first + lane] = decided.erased[lane] ? 1 : 0;
        }
    }
}

} // namespace gr::nfdm
