// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/decision_rule.h"

namespace gr::nfdm {

//! The decision rule that picks the likeliest hypothesis under a set of Gaussian models
//! of the discrete spectrum.
class spectrum_rule : public decision_rule
{
public:
    spectrum_rule(const hypothesis_set& set, const kernels::gaussian_models& models);

    input needs() const override
    {
        return d_models.joint ? input::eigenvalues_and_b : input::eigenvalues;
    }
    decision blank() const override;
    double calibration_cost() const override;
    void decide(const measured_tile& tile, decision& out) const override;

private:
    const hypothesis_set& d_set;
    const kernels::gaussian_models& d_models;
    std::vector<float> d_cycles; //!< the phase of each PSK label, in cycles
};

//! Garcia and Aref's rule: each symbol has its own covariance.
struct gaussian_rule : spectrum_rule {
    explicit gaussian_rule(const rule_context& context)
        : spectrum_rule(context.models.hypotheses(), context.models.gaussian())
    {
    }

    decision blank() const override
    {
        decision made = spectrum_rule::blank();
        made.gaussian_match = true;
        return made;
    }
};

//! The minimum-distance rule, which ignores the differences between the covariances.
struct euclidean_rule : spectrum_rule {
    explicit euclidean_rule(const rule_context& context)
        : spectrum_rule(context.models.hypotheses(), context.models.euclidean())
    {
    }
};

} // namespace gr::nfdm
