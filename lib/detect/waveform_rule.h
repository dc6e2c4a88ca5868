// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/rule.h"

namespace gr::nfdm {

//! The matched filter, for the waveforms that an ideal fibre would deliver: the optimum
//! in white noise, if the carrier phase is known.
class waveform_rule : public decision_rule
{
public:
    explicit waveform_rule(const rule_context& context);

    input needs() const override { return input::samples; }
    decision blank() const override;
    void decide(const measured_tile& tile, decision& out) const override;

private:
    const noise_models& d_models;
    std::vector<volk::vector<cfloat>> d_waveforms;
    std::vector<float> d_energies;
};

} // namespace gr::nfdm
