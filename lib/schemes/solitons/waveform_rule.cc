// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/filter.h"
#include "kernels/matched_filter.h"
#include "schemes/solitons/decision_rule.h"
#include "schemes/solitons/pulse_shaper.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

//! The decision rule that correlates the samples with every waveform that an ideal fibre
//! would deliver. This matched filter is optimal in white noise with a known carrier
//! phase.
class waveform_rule : public decision_rule
{
public:
    waveform_rule(const soliton_model& channel, const noise_models& models)
        : d_models(models)
    {
        pulse_shaper shaper(channel.symbols, channel.z());
        if (shaper.bits() > 16 || shaper.bits() + ceil_log2(shaper.length()) > 25) {
            refuse(
                R"(rule "waveform" would need 2^{} waveforms of {} samples, but is limited to 2^16 waveforms and 2^25 samples in all)",
                shaper.bits(),
                shaper.length());
        }
        d_bank.pulses = { std::size_t{ 1 } << shaper.bits(), shaper.length() };
        for (std::uint32_t label = 0; label < d_bank.pulses.rows(); ++label) {
            const cfloat* pulse = shaper.shape_label(label);
            std::copy_n(pulse, shaper.length(), &d_bank.pulses(label, 0));
            d_bank.energies.push_back(
                kernels::overlap(pulse, pulse, shaper.length()).real());
        }
    }

    input needs() const override { return input::samples; }

    decision blank() const override
    {
        const std::size_t bits = d_models.hypotheses().layout.bits();
        decision made(bits, bits, d_models.gaussian());
        made.scratch = kernels::bank_match(d_bank.pulses.rows());
        return made;
    }

    double calibration_cost() const override
    {
        return d_models.has_fixed() ? static_cast<double>((32 + d_bank.pulses.rows()) *
                                                          d_bank.pulses.cols()) /
                                          24
                                    : 0;
    }

    void decide(const measured_tile& tile, decision& out) const override
    {
        auto& seen = std::any_cast<kernels::bank_match&>(out.scratch);
        kernels::match_waveforms(
            d_bank, tile.samples, tile.count, d_models.sample_noise(), true, seen);
        decision::field& label = out.fields[0];
        label.costs.swap(seen.costs);
        label.best = seen.best;
        for (std::size_t lane = 0; lane < tile.count; ++lane) {
            out.match.winner[lane] =
                static_cast<float>(static_cast<std::uint32_t>(seen.best[lane]) >>
                                   (label.bits - d_models.hypotheses().label_bits));
            out.erased[lane] = seen.usable[lane] == 0;
        }
    }

private:
    const noise_models& d_models;
    kernels::waveform_bank d_bank;
};

} // namespace

std::unique_ptr<decision_rule> make_waveform_rule(const soliton_model& channel,
                                                  const noise_models& models)
{
    return std::make_unique<waveform_rule>(channel, models);
}

} // namespace gr::nfdm
