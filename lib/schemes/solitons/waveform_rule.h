// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/decision_rule.h"

#include "kernels/matched_filter.h"

namespace gr::nfdm {

//! The decision rule that correlates the samples with every waveform that an ideal fibre
//! would deliver. This matched filter is optimal in white noise with a known carrier
//! phase.
class waveform_rule : public decision_rule
{
public:
    explicit waveform_rule(const rule_context& context);

    input needs() const override { return input::samples; }
    decision blank() const override;
    double calibration_cost() const override;
    void decide(const measured_tile& tile, decision& out) const override;

private:
    const noise_models& d_models;
    kernels::waveform_bank d_bank;
};

} // namespace gr::nfdm
