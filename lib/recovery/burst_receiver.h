// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/pipeline.h"
#include "recovery/estimator.h"

namespace gr::nfdm {

//! Sets a detector up for the tracker's decisions. It must outlive the result.
pulse_decider
tracking_decider(pipeline& detector, const modulation& symbols, bool linked);

/*!
 * Restores one burst that a search has found, by running the estimators in rounds.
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

    //! \param longest the largest number of input samples that a burst can occupy
    burst_receiver(const expected_burst& expected,
                   std::size_t longest,
                   pulse_decider decide);

    //! Fills in `out`, and returns the alignment at the burst's end. It restores as many
    //! pulses as `out.payload` holds, which must be a tile or the whole payload.
    //! \param continued see channel_state::restart()
    alignment run(const sample_history& input,
                  const alignment& acquired,
                  burst& out,
                  bool continued);

    //! Does the same from the preamble's alignment alone, without a search for any
    //! impairment. Only the gain, the noise and the alignment are filled in.
    alignment
    run_briefly(const sample_history& input, const alignment& acquired, burst& out);

    //! Restores further pulses of the last burst, as its payload would hold them.
    void restore_pulses(std::size_t first, std::size_t count, cfloat* out);

    //! Whether the last burst's channel was steady, and needed no equaliser.
    bool is_plain() const
    {
        return !d_burst.state.dispersive && !d_burst.state.has_images() &&
               d_burst.state.steady();
    }

    channel_state& state() { return d_burst.state; }

    //! See tracker::ends_in_step().
    bool ends_in_step() const { return d_burst.pulses.ends_in_step(); }

    //! The last burst's power gain at one of its samples, relative to that of its
    //! preamble.
    double relative_gain(double time) const
    {
        return std::pow(d_burst.state.near(time).gain / d_burst.state.radio.gain, 2);
    }

    //! The last burst's restored preamble, in planar layout.
    const cfloat* preamble() const { return d_burst.received.data(); }

private:
    void restore_preamble();
    void fit_preamble();
    void find_mirrored_channel();
    void begin(const sample_history& input, const alignment& acquired, bool continued);
    void learn_from_preamble();
    void learn_from_payload();
    template <class Update>
    bool update_until_changed(Update update);

    burst_context d_burst;
    std::vector<std::unique_ptr<estimator>> d_estimators;
};

} // namespace gr::nfdm
