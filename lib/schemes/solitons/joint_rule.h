// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/short_list.h"
#include "schemes/solitons/spectrum_rules.h"

namespace gr::nfdm {

/*!
 * The decision rule that uses the joint likelihood of the eigenvalues and b, and refines
 * uncertain decisions on the samples.
 *
 * After a fibre, most noise has become jitter of the spectrum, which the Gaussian models
 * of the first pass describe. But in white noise the NFT is not an efficient estimator:
 * its variances are up to four times the Cramer-Rao bound, and its errors have heavy
 * tails where eigenvalues lie close together. The samples have neither problem. So where
 * white noise dominates, each doubtful pulse is decided again with the exact likelihood
 * of the waveforms. An unknown carrier phase is marginalised.
 */
class joint_rule : public decision_rule
{
public:
    //! A pulse is doubtful if another label's cost is within this margin of the best.
    //! Under the Gaussian model, a wrong label wins by more once in exp(margin / 2) = 1e7
    //! pulses.
    static constexpr float margin = 32;

    //! Where the Gaussian model fails, the best distance tends to be large. A pulse is
    //! therefore also doubtful if that distance exceeds this quantile of the chi-squared
    //! law.
    static constexpr double poor_fit_quantile = 0.99;

    //! A root search takes as long as 32 correlations per eigenvalue. With up to this
    //! many labels per eigenvalue, the first pass is skipped and all pulses count as
    //! doubtful.
    static constexpr std::size_t cheap_labels = 64;

    explicit joint_rule(const rule_context& context);

    input needs() const override;
    decision blank() const override;
    void update_noise() override { d_models.set_variance(d_noise_source.variance()); }
    double calibration_cost() const override;
    void decide(const measured_tile& tile, decision& out) const override;

private:
    using lanes = std::array<bool, kernels::tile_pulses>;

    void
    refine_by_bank(const measured_tile& tile, const lanes& doubtful, decision& out) const;
    void measure_noise(const measured_tile& tile, decision& out) const;

    const noise_models& d_noise_source;
    noise_models d_models;
    spectrum_rule d_first;
    waveforms d_waveforms;
    kernels::waveform_bank d_decimated;
    bool d_cheap;
    float d_poor_fit;
    double d_least_noise; //!< the sample noise variance above which refining helps
};

} // namespace gr::nfdm
