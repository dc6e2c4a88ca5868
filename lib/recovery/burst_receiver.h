// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/rules.h"
#include "recovery/estimator.h"

namespace gr::nfdm {

//! Returns the index of the rule for the tracker's decisions. In white noise the joint
//! rule is slow with many bits per pulse, and the tracker tolerates a few errors.
inline std::size_t tracking_rule(const modulation& symbols, bool linked)
{
    return rule_index(linked || symbols.bits_per_pulse() <= 6 ? "joint" : "gaussian");
}

/*!
 * Restores one burst that acquisition has found, by running the estimators in rounds.
 *
 * The preamble gives a first estimate of the channel state. The tracker then decides the
 * pulses, and its decisions serve as a much longer training sequence. If that changes the
 * state by much, the pulses are decided again. Finally the corrector restores the
 * payload.
 */
class burst_receiver
{
public:
    //! These limit the number of rounds. Each round reduces the residual echoes and IQ
    //! images by a factor of three or more.
    static constexpr int preamble_rounds = 5;
    static constexpr int payload_rounds = 3;

    //! What the bursts before this one decide about it.
    struct history {
        bool dense = false;     //!< whether the tracker must not skip any pulse
        bool continued = false; //!< see channel_state::restart()
    };

    //! \param longest the largest number of input samples that a burst can occupy
    burst_receiver(const expected_burst& expected,
                   std::size_t longest,
                   pulse_decider decide);

    //! Fills in `out`, and returns the alignment at the burst's end. It restores as many
    //! pulses as `out.payload` holds, which must be a tile or the whole payload.
    alignment run(const sample_history& input,
                  const alignment& acquired,
                  burst& out,
                  history before);

    //! Restores further pulses of the last burst, as its payload would hold them.
    void restore_pulses(std::size_t first, std::size_t count, cfloat* out);

    //! The input sample up to which the last burst's pulses rule out another preamble.
    std::int64_t accounted_for() const
    {
        const auto samples = static_cast<double>(d_burst.pulses.accounted_for());
        return d_burst.state.near(samples).index(samples);
    }

    //! The last burst's power gain at one of its samples, relative to that of its
    //! preamble.
    double relative_gain(double time) const
    {
        return std::pow(d_burst.state.near(time).gain / d_burst.state.radio.gain, 2);
    }

    //! The last burst's restored preamble, in planar layout.
    const cfloat* preamble() const { return d_burst.chirps.data(); }

    //! Whether the last burst's gain was steady.
    bool steady_gain() const { return d_burst.state.log_gain.steady(); }

private:
    void restore_chirps();
    void fit_preamble();
    void find_mirrored_channel();
    void learn_from_preamble();
    void learn_from_payload(bool dense);
    template <class Update>
    bool update_until_changed(Update update);

    burst_context d_burst;
    std::vector<std::unique_ptr<estimator>> d_estimators;
};

} // namespace gr::nfdm
