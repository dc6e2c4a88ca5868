// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/channel_model.h"
#include "kernels/find_roots.h"
#include "schemes/solitons/launch_response.h"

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
                  double launch_db,
                  std::optional<training_record> record = std::nullopt)
        : channel_model(
              what, std::move(route), launch_db, record.value_or(training_record())),
          symbols(*sent.as<alphabet>()),
          training(std::move(record))
    {
    }

    //! Returns the trained model of the same alphabet and link.
    std::shared_ptr<const soliton_model> with(const training_record& record) const
    {
        return std::make_shared<soliton_model>(
            sent, fiber, record.launch_error_db.value_or(0), record);
    }

    std::unique_ptr<detection_stages> make_stages(std::size_t threads) const override;
    std::unique_ptr<fit_check> make_fit_check() const override;
    std::shared_ptr<const channel_model>
    train(const known_pulses& pulses,
          std::optional<double> noise_variance) const override;
    std::shared_ptr<const channel_model>
    read(const nlohmann::json& document, const training_summary& common) const override;
    file_lines learnt() const override;
    bool steady_phase() const override { return hypotheses(true)->steady_phase; }

    //! Returns the hypotheses. They cover b if `with_b` is set, if b carries data, or if
    //! the model is trained.
    std::shared_ptr<const hypothesis_set> hypotheses(bool with_b) const;

    //! Returns the searches that are worth choosing from, in the order of rising
    //! decimation and error. The first is that on all samples.
    const std::vector<decimated_search>& decimated_searches() const;

    std::vector<diagnostic> diagnostics() const override;
    void prepare_launch_errors() const override { launch_errors(); }

    pulse_maker expected_pulses() const override;
    double phase_order() const override { return label_layout(symbols).phase_order(); }

    const alphabet& symbols;
    const std::optional<training_record> training;

private:
    const soliton_model& nominal() const;
    hypothesis_set predicted(bool with_b) const;
    const launch_response& launch_errors() const;
    void propagate_means(hypothesis_set& set) const;
    std::shared_ptr<const hypothesis_set> make_hypotheses(bool with_b) const;

    std::array<lazy<std::shared_ptr<const hypothesis_set>>, 2>
        d_hypotheses;                                //!< without and with b
    std::array<lazy<hypothesis_set>, 2> d_predicted; //!< by theory alone
    lazy<std::shared_ptr<const channel_model>> d_nominal;
    lazy<launch_response> d_response;
    lazy<std::vector<decimated_search>> d_searches;
};

} // namespace gr::nfdm
