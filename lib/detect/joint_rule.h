// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/short_list.h"
#include "detect/spectrum_rules.h"

namespace gr::nfdm {

/*!
 * The likelihood of eigenvalues and b together, refined on the samples where that helps.
 *
 * After a fibre, most noise has become jitter of the spectrum, which the first stage
 * describes. But in white noise the transform is no efficient estimator: its variances
 * are up to four times the Cramer-Rao bound, and its tails are heavy where eigenvalues
 * crowd. The samples have neither fault. So there each doubtful pulse gets the exact
 * likelihood of the waveforms, with an unknown carrier phase integrated out.
 */
class joint_rule : public decision_rule
{
public:
    //! A pulse is doubtful if another label's cost is within this of the best. By the
    //! first-order law, a wrong label leads by more once in exp(margin / 2) = 1e7 pulses.
    static constexpr float margin = 32;

    //! Where that law fails the best distance tends to be high, so it is doubtful above
    //! this.
    static constexpr double poor_fit_quantile = 0.99;

    //! A root search takes as long as 32 correlations for each eigenvalue. An alphabet of
    //! up to twice as many labels is not worth sorting out: all its pulses count as
    //! doubtful.
    static constexpr std::size_t cheap_labels = 64;

    explicit joint_rule(const rule_context& context);

    input needs() const override;
    decision blank() const override;
    void follow_level() override { d_models.set_level(d_level_source.level()); }
    double calibration_cost() const override;
    void decide(const measured_tile& tile, decision& out) const override;

private:
    using lanes = std::array<bool, kernels::tile_pulses>;

    void
    refine_by_bank(const measured_tile& tile, const lanes& doubtful, decision& out) const;
    void measure_noise(const measured_tile& tile, decision& out) const;

    const noise_models& d_level_source;
    noise_models d_models;
    spectrum_rule d_first;
    waveforms d_waveforms;
    bool d_cheap;
    float d_poor_fit;
    double d_least_noise; //!< from which on the samples help
};

} // namespace gr::nfdm
