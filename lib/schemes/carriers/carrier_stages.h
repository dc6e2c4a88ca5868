// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/stages.h"
#include "schemes/carriers/carrier_fitter.h"

namespace gr::nfdm {

/*!
 * The detection stages for carriers. They compute the continuous spectrum, fit each
 * carrier's point to it by weighted least squares, and compare the points with the
 * constellation.
 *
 * The noise variance scales the whole covariance, so the fit does not depend on it. The
 * fit's residual therefore gives a noise estimate before any decision is made.
 */
class carrier_stages final : public detection_stages
{
public:
    carrier_stages(const carrier_model& expected, std::size_t threads);

    calibration_plan prepare(std::size_t rule) override;
    void measure(tile& pulses, const demodulator::outputs& out) override;
    const bit_costs& decide(tile& pulses, const demodulator::outputs& out) override;
    noise_reading read_noise(std::size_t rule, double observed) const override;
    std::unique_ptr<fit_check> make_fit_check() const override;

private:
    struct prepared_rule {
        kernels::weighting weighting;
        carrier_statistics statistics;
        std::vector<kernels::stretched_point> constellation;
        residual_curve curve;
        float most_llr; //!< see llr_limit()
    };
    struct workspace {
        carrier_fitter fitter;
        std::vector<kernels::row> costs; //!< of one point's labels
        bit_costs decided;
    };

    residual_curve learn_residuals() const;

    const carrier_model& d_expected;
    std::vector<prepared_rule> d_rules;
    std::vector<fitted_tile> d_fitted;
    std::vector<workspace> d_workspaces;
};

} // namespace gr::nfdm
