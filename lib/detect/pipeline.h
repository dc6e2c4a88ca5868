// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/noise_estimator.h"
#include "detect/write.h"
#include "support/thread_team.h"

namespace gr::nfdm {

//! Takes tiles of pulses through measure, decide and write, and follows the noise level.
//! Each pulse is decided at the level learnt from those before it; the first, from
//! itself.
class pipeline
{
public:
    //! A rule, and each thread's room for its decisions.
    struct prepared_rule {
        std::unique_ptr<decision_rule> rule;
        std::vector<decision> decisions;
        llr_scales scales{};
        double level = -1; //!< that it last followed
        float scale = 1;   //!< of its LLRs at that level
    };

    //! \param channel must outlive it
    pipeline(const channel_model& channel, int threads);

    //! This may take seconds, and may run beside any other member.
    prepared_rule prepare(std::size_t rule) const;

    void run(prepared_rule& chosen,
             const cfloat* x,
             std::size_t pulses,
             const demodulator::outputs& out);

    //! Without a value, the level is estimated.
    void set_noise_variance(std::optional<double> variance);
    const channel_model& channel() const { return d_context.channel; }
    double level() const { return d_models.level(); }
    bool estimating() const { return d_estimating; }

private:
    //! How many pulses to decide together, in the hope that the level holds.
    std::size_t worth_trying() const;
    void decide(prepared_rule& chosen,
                std::size_t index,
                std::size_t member,
                const demodulator::outputs& out);
    std::size_t learn(std::size_t pulses);
    bool adopt_estimate();
    void follow_level(prepared_rule& chosen) const;

    thread_team d_team;
    kernels::search_plan d_plan;
    noise_models d_models;
    rule_context d_context;
    prepared_rule d_gaussian; //!< the noise is estimated under this rule
    noise_estimator d_estimator;
    bool d_estimating = false;
    std::size_t d_estimated_pulses = 0; //!< since the first that showed a level
    std::size_t d_moved_at = 0;         //!< that count, when the level was last unsettled
    std::vector<measured_tile> d_tiles;
    std::vector<kernels::row>
        d_levels; //!< that each tile's pulses show; negative for none
    std::vector<spectrum_meter> d_meters;
    std::vector<output_writer> d_writers;
};

} // namespace gr::nfdm
