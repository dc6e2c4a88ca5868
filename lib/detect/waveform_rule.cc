// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/waveform_rule.h"

#include "kernels/flush_denormals.h"
#include "signal/pulse_shaper.h"
#include "support/correlate.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {

waveform_rule::waveform_rule(const rule_context& context) : d_models(context.models)
{
    pulse_shaper shaper(context.symbols, context.fiber ? context.fiber->z() : 0);
    if (shaper.bits() > 16 || shaper.bits() + ceil_log2(shaper.samples()) > 25) {
        refuse(
            R"(rule "waveform" would need 2^{} waveforms of {} samples, but is limited to 2^16 waveforms and 2^25 samples in all)",
            shaper.bits(),
            shaper.samples());
    }
    for (std::uint32_t label = 0; label < 1U << shaper.bits(); ++label) {
        const cfloat* pulse = shaper.shape_label(label);
        const auto& waveform = d_waveforms.emplace_back(pulse, pulse + shaper.samples());
        d_energies.push_back(correlate(waveform, waveform));
    }
}

decision waveform_rule::blank() const
{
    decision made{ { decision::field(d_models.hypotheses().layout.bits()) },
                   kernels::best_match(d_models.gaussian().roots) };
    made.scratch = d_waveforms[0];
    return made;
}

void waveform_rule::decide(const measured_tile& tile, decision& out) const
{
    const kernels::flush_denormals fast;
    auto& [bits, costs, winners] = out.fields[0];
    volk::vector<cfloat>& pulse = out.scratch;
    for (std::size_t lane = 0; lane < tile.count; ++lane) {
        // VOLK picks its kernel by alignment, so a copy keeps the rounding the same.
        std::copy_n(tile.samples + lane * pulse.size(), pulse.size(), pulse.data());
        const float energy = correlate(pulse, pulse);
        std::size_t best = 0;
        for (std::size_t label = 0; label < costs.size(); ++label) {
            costs[label][lane] =
                energy < 1e30F
                    ? d_energies[label] - 2 * correlate(pulse, d_waveforms[label])
                    : 0;
            best = costs[label][lane] < costs[best][lane] ? label : best;
        }
        const double least = costs[best][lane];
        for (kernels::row& cost : costs) {
            cost[lane] = static_cast<float>(
                std::min(2 * (cost[lane] - least) / d_models.sample_noise(), 1e30));
        }
        winners[lane] = static_cast<float>(best);
        out.match.winner[lane] =
            static_cast<float>(best >> (bits - d_models.hypotheses().label_bits));
        out.erased[lane] = !(energy < 1e30F && (energy > 1e-6F * d_energies[best] ||
                                                d_energies[best] == 0));
    }
}

} // namespace gr::nfdm
