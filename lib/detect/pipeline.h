// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/fit_monitor.h"
#include "detect/noise_estimator.h"
#include "detect/stages.h"
#include "support/thread_team.h"

namespace gr::nfdm {

//! The options for pulses that the library has made itself.
inline const detector_options untracked{ {}, 0, {}, false };

//! Allocates the result for some pulses. It has b if `with_b` is set, and whenever b
//! carries data.
detection blank_detection(const modulation& sent, std::size_t pulses, bool with_b);
demodulator::outputs outputs_into(detection& result);
//! Returns the output pointers, advanced by this many pulses.
demodulator::outputs
advanced(const demodulator::outputs& out, const scheme& sent, std::size_t pulses);
void erase_pulses(const demodulator::outputs& out,
                  const scheme& sent,
                  std::size_t pulses);

/*!
 * Runs the detector for any scheme. It divides a stream of pulses into tiles, which are
 * groups of 16 pulses with one pulse in each SIMD lane. Several threads take the tiles
 * through the scheme's measure and decide stages, and then write the bits and LLRs. The
 * pipeline also estimates the noise variance, calibrates the LLRs, and monitors how well
 * the pulses match the channel model.
 *
 * Each pulse is decided with a noise variance that depends only on the pulses up to it.
 * Results therefore depend neither on the count of threads nor on how the stream is
 * divided between calls.
 */
class pipeline
{
public:
    //! \param expected must outlive the pipeline
    pipeline(const channel_model& expected, int threads);

    /*!
     * Sets up a decision rule, which must be done before run() uses it. This may take
     * seconds, and another thread may meanwhile call run() with other rules.
     * \param rule an index into rule_catalogue
     * \param calibrated whether to calibrate the LLRs; the first call for a rule decides
     */
    void prepare(std::size_t rule, bool calibrated);

    //! Sets the receiver's noise variance. Without a value, it is estimated from the
    //! pulses.
    void set_noise_variance(std::optional<double> variance);
    double noise_variance() const { return d_variance; }

    //! See detection_stages::set_accuracy(). It may allocate.
    void set_accuracy(std::optional<double> accuracy)
    {
        d_stages->set_accuracy(accuracy);
    }

    //! Returns calibration_plan::cost of a rule.
    double cost_of(std::size_t rule) { return d_stages->prepare(rule).cost; }

    const detection_stages& stages() const { return *d_stages; }

    //! Decides whole pulses with a prepared rule. It does not allocate.
    //! \param hasty see detection_stages::begin()
    void run(std::size_t rule,
             const cfloat* x,
             std::size_t pulses,
             const demodulator::outputs& out,
             bool hasty = false);

    //! Makes run() check from now on that the pulses match the model. The returned
    //! monitor gives the warning if they do not.
    fit_monitor& watch_fit();

private:
    std::size_t measure_then_decide(std::size_t pulses, const demodulator::outputs& out);
    std::size_t decide_then_learn(std::size_t pulses, const demodulator::outputs& out);
    void assign_noise(tile& pulses, std::size_t lane);
    std::size_t pulses_worth_trying() const;
    bool adopt_estimate();

    const channel_model& d_expected;
    thread_team d_team;
    std::unique_ptr<detection_stages> d_stages;
    //! The calibration of each rule, which is absent until the rule is prepared.
    std::vector<std::optional<llr_maps>> d_maps;
    std::vector<tile> d_tiles;
    std::optional<fit_monitor> d_monitor;

    std::size_t d_rule = 0;
    double d_variance = 0;
    //! The amplifiers' noise variance, or that of rounding if it is larger.
    double d_link_noise;
    //! The calibration of d_rule, and the noise variance for which it was computed.
    std::pair<llr_map, double> d_map{ {}, -1 };

    noise_estimator d_estimator;
    bool d_estimating = false;
    //! The count of pulses since the first one that gave a noise observation.
    std::size_t d_estimated_pulses = 0;
    //! The value of d_estimated_pulses when the estimate last changed significantly.
    std::size_t d_unsettled_at = 0;
};

} // namespace gr::nfdm
