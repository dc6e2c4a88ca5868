// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/stages.h"
#include "kernels/find_roots.h"
#include "schemes/solitons/decimation.h"
#include "schemes/solitons/decision_rule.h"

namespace gr::nfdm {

//! The detection stages for multi-solitons. They find each pulse's eigenvalues and b, and
//! pass them to a decision_rule. The noise variance is estimated from the spectrum's
//! distance from the hypotheses, unless the rule has its own estimate.
class soliton_stages final : public detection_stages
{
public:
    soliton_stages(const soliton_model& expected, std::size_t threads);

    calibration_plan prepare(std::size_t rule) override;
    void begin(std::size_t rule, double noise_variance) override;
    void set_accuracy(std::optional<double> accuracy) override;
    void measure(tile& pulses, const demodulator::outputs& out) override;
    const bit_costs& decide(tile& pulses, const demodulator::outputs& out) override;
    noise_reading read_noise(std::size_t rule, double observed) const override;
    std::unique_ptr<fit_check> make_fit_check() const override;

private:
    struct prepared_rule {
        std::unique_ptr<decision_rule> rule;
        std::vector<decision> decisions; //!< one for each thread
        //! The noise variance for which the rule was last updated.
        double noise_variance = -1;
    };
    struct workspace {
        std::vector<kernels::row> scratch;
        kernels::best_match match;
    };

    prepared_rule make(std::size_t rule) const;
    void observe_noise(tile& pulses, decision& decided);
    using lane_flags = std::array<bool, kernels::tile_pulses>;
    void write_spectra(const kernels::best_match& match,
                       const lane_flags& known,
                       const tile& pulses,
                       const demodulator::outputs& out) const;
    void write_log_b(const kernels::best_match& match,
                     const lane_flags& known,
                     std::size_t k,
                     std::size_t count,
                     cfloat* out) const;

    const soliton_model& d_expected;
    kernels::search_plan d_plan;
    std::vector<decimated_search> d_searches; //!< is empty until an accuracy is set
    std::optional<double> d_accuracy = 0;
    const kernels::search_plan* d_search = &d_plan; //!< the one in use
    noise_models d_models;
    double d_variance = -1;
    std::vector<workspace> d_workspaces;
    std::vector<measured_tile> d_measured;
    prepared_rule d_gaussian; //!< the noise is estimated under this rule
    std::vector<prepared_rule> d_rules;
};

} // namespace gr::nfdm
