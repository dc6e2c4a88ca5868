// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/channel_model.h"
#include "kernels/find_roots.h"
#include "schemes/solitons/hypotheses.h"

#include <gnuradio/nfdm/model.h>

namespace gr::nfdm {

//! A search on decimated pulses, and the largest error that it adds to an eigenvalue.
struct decimated_search {
    kernels::search_plan plan;
    double error;
};

//! The results of training a soliton_model.
struct training_record : training_summary {
    std::shared_ptr<const hypothesis_set> set;
    //! Whether the joint rule gains by also correlating the samples with waveforms.
    bool refine = false;
};

/*!
 * The channel model for multi-solitons. It gives the means and covariances of the
 * received spectra, from theory, from a simulation of the link, or from training. Each
 * part is computed on first use, and all methods are thread-safe.
 */
class soliton_model : public channel_model
{
public:
    soliton_model(const modulation& what,
                  std::optional<link> route,
                  std::optional<training_record> record = std::nullopt);
    //! Builds the analytic model of a link that is launched at the wrong power.
    soliton_model(const modulation& what, std::optional<link> route, double launch_db);

    //! See scheme::read_model().
    static std::shared_ptr<const channel_model> read(const channel_model& analytic,
                                                     const nlohmann::json& document,
                                                     const training_summary& summary);
    file_lines learnt() const override;
    bool steady_phase() const override { return hypotheses(true)->steady_phase; }

    //! Returns the hypotheses. They cover b if `with_b` is set, if b carries data, or if
    //! the model is trained.
    std::shared_ptr<const hypothesis_set> hypotheses(bool with_b) const;

    std::vector<diagnostic> diagnostics() const override;

    const training_summary* summary() const override
    {
        return training ? &*training : nullptr;
    }
    pulse_maker expected_pulses() const override;
    double phase_order() const override;

    const alphabet& symbols;
    const std::optional<training_record> training;
    lazy<std::vector<decimated_search>> decimations; //!< see decimated_searches()

private:
    void propagate_means(hypothesis_set& set) const;

    std::shared_ptr<const hypothesis_set> make_hypotheses(bool with_b) const;

    std::array<lazy<std::shared_ptr<const hypothesis_set>>, 2>
        d_hypotheses; //!< without and with b
};

} // namespace gr::nfdm
