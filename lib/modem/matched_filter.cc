// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem/matched_filter.h"

#include "kernels/flush_denormals.h"
#include "modem/labels.h"
#include "modem/pulse_shaper.h"
#include "support/correlate.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {

matched_filter::matched_filter(const alphabet& symbols, double z)
{
    pulse_shaper shaper(symbols, z);
    if (shaper.bits() > 16 || shaper.bits() + ceil_log2(shaper.samples()) > 25) {
        refuse(
            R"(rule "waveform" would need 2^{} waveforms of {} samples, but is limited to 2^16 waveforms and 2^25 samples in all)",
            shaper.bits(),
            shaper.samples());
    }
    std::vector<std::uint8_t> bits(shaper.bits());
    for (std::uint32_t label = 0; label < 1U << bits.size(); ++label) {
        unpack_bits(label, bits.size(), bits.data());
        const cfloat* pulse = shaper.shape(bits.data());
        const auto& waveform = d_waveforms.emplace_back(pulse, pulse + shaper.samples());
        d_energies.push_back(correlate(waveform, waveform));
    }
}

long matched_filter::compare(const cfloat* pulse,
                             double noise_variance,
                             volk::vector<cfloat>& scratch,
                             kernels::row* costs,
                             std::size_t lane) const
{
    const kernels::flush_denormals fast;
    // VOLK picks its kernel by alignment, so a copy keeps the rounding the same
    // everywhere.
    std::copy_n(pulse, scratch.size(), scratch.data());
    const float energy = correlate(scratch, scratch);
    std::size_t best = 0;
    for (std::size_t label = 0; label < labels(); ++label) {
        costs[label][lane] =
            energy < 1e30F
                ? d_energies[label] - 2 * correlate(scratch, d_waveforms[label])
                : 0;
        best = costs[label][lane] < costs[best][lane] ? label : best;
    }
    const double least = costs[best][lane];
    for (std::size_t label = 0; label < labels(); ++label) {
        costs[label][lane] = static_cast<float>(
            std::min(2 * (costs[label][lane] - least) / noise_variance, 1e30));
    }
    const bool usable =
        energy < 1e30F && (energy > 1e-6F * d_energies[best] || d_energies[best] == 0);
    return usable ? static_cast<long>(best) : -1;
}

} // namespace gr::nfdm
