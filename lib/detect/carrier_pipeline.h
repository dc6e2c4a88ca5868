// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/noise_estimator.h"
#include "detect/write.h"
#include "model/carrier_model.h"
#include "support/thread_team.h"

namespace gr::nfdm {

/*!
 * Takes tiles of carriers through measure, decide and write. The noise level scales the
 * covariance as a whole, so the points are fitted first, and what the fit leaves gives
 * the level.
 */
class carrier_pipeline
{
public:
    struct prepared_rule {
        kernels::weighting weighting;
        //! The mean of each carrier's points over those sent, with the model's phase.
        std::vector<cfloat> gains;
        llr_scales scales{};
        //! The residual at some rising levels of the receiver's noise, to be joined by
        //! lines. Theory leaves out the cut of the window, and the covariance's ridge.
        std::array<double, 3> levels{ 0, 1, 2 };
        std::array<double, 3> residuals{ 0, 1, 2 };

        double level_of(double residual) const
        {
            const std::size_t i = residual < residuals[1] ? 0 : 1;
            return levels[i] + (residual - residuals[i]) * (levels[i + 1] - levels[i]) /
                                   (residuals[i + 1] - residuals[i]);
        }
    };

    //! Sums over the pulses so far that were not erased.
    struct fit_record {
        double pulses = 0;
        double error = 0;    //!< the mean squared distance of a point from its decision
        double expected = 0; //!< what the noise level explains of that
        double power = 0;    //!< of the points
        double residual = 0; //!< as a noise level
    };

    //! \param channel must outlive it
    carrier_pipeline(const carrier_model& channel, int threads);

    //! Without a value, the level is estimated.
    void set_noise_variance(std::optional<double> variance);
    double level() const { return d_level; }

    void run(const prepared_rule& rule,
             const cfloat* x,
             std::size_t pulses,
             const demodulator::outputs& out);

    //! Of the first pulses, up to this many.
    static constexpr double recorded_pulses = 32;
    const fit_record& record() const { return d_record; }

private:
    struct tile {
        std::size_t first = 0;
        std::size_t count = 0;
        std::vector<kernels::point_rows> points;
        kernels::row residual{}, usable{}, precision{}, llr_scales{};
        std::array<fit_record, kernels::tile_pulses> fits{};
    };

    //! One thread's room.
    struct workspace {
        std::vector<kernels::row> scratch;
        kernels::continuous_rows spectrum;
        decision decided;
        bit_writer writer;
        std::vector<cfloat> constellation;
    };

    void fit(const prepared_rule& rule, const cfloat* x, tile& t, workspace& room) const;
    void follow_level(const prepared_rule& rule, tile& t);
    void decide(const prepared_rule& rule,
                tile& t,
                workspace& room,
                const demodulator::outputs& out) const;

    const carrier_model& d_channel;
    thread_team d_team;
    double d_freedom; //!< of a fit's residual
    noise_estimator d_estimator;
    bool d_estimating = false;
    double d_level = 0;
    double d_link_variance;
    fit_record d_record;
    std::vector<tile> d_tiles;
    std::vector<workspace> d_rooms;
};

} // namespace gr::nfdm
