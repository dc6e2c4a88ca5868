// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"
#include "recovery/corrector.h"
#include "recovery/preamble_fit.h"

#include <gnuradio/nfdm/demodulator.h>

#include <functional>

//! \file
//! Decision-directed tracking of the channel during a burst's payload.

namespace gr::nfdm {

//! Decides the bits of up to one tile of restored pulses, at a given noise variance. It
//! must not allocate.
using pulse_decider = std::function<void(const cfloat* x,
                                         std::size_t pulses,
                                         double noise_variance,
                                         const demodulator::outputs& out)>;

/*!
 * Tracks gain, carrier phase, timing and polarisation rotation through a burst.
 *
 * The loop is decision-directed, and uses the true bits of pilots and other known pulses.
 * A few pulses at a time are restored with the predicted channel, decided, and compared
 * with the waveforms of those decisions. The comparison measures each pulse's gain, phase
 * and delay, which update the predictions. The faster the predictions lose accuracy, the
 * fewer pulses are processed at once.
 */
class tracker
{
public:
    /*!
     * A pulse of n samples matches its decision if the residual energy is below a bound
     * on the noise energy plus `match_share` of the pulse's energy.
     *
     * The expected noise energy is n times the preamble's error power. That power comes
     * from one segment and has a standard deviation of 9%, so `match_margin` allows two
     * of those. The noise energy itself has a standard deviation of sqrt(n) times the
     * power, and exceeds four of those once in 30 000 pulses. `match_share` is the
     * residual that a delay of half a soliton's width leaves, beyond which the delay
     * cannot be measured. A gain that is wrong by more than the factor `match_gain`
     * indicates a gain step or a missing pulse, rather than drift.
     */
    static constexpr double match_margin = 1.2;
    static constexpr double match_deviations = 4;
    static constexpr double match_share = 0.1;
    static constexpr double match_gain = 1.6;

    //! A pulse's in-band error power comes from n / 8 sums, so its relative standard
    //! deviation is sqrt(8 / n). An excess of noise_gate / sqrt(n), or 4.2 standard
    //! deviations, indicates a wrong decision or an estimate that has not converged.
    static constexpr double noise_gate = 12;

    /*!
     * Within one batch, the prediction variance may grow by the measurement variance of
     * one pulse, or by the square of these tolerances if that is larger. The gain
     * tolerance moves an eigenvalue by a tenth of the spacing in the alphabet grid16.
     * Without PSK the phase only has to avoid wrapping, and its tolerance is a sixth of
     * pi.
     */
    static constexpr double gain_slack = 0.005;
    static constexpr double phase_slack = 0.5;

    //! The noise is measured on one pulse in this many, which gives a burst's noise
    //! variance to within 0.2 dB.
    static constexpr std::size_t noise_stride = 4;

    /*!
     * On a steady channel, all pulses at the start and the end are examined, but only one
     * in `sparse_stride` between them. A straight-line fit through 80 pulses adds 2.5%,
     * or 0.1 dB, to the noise of one pulse's gain. That affects only one of the eight or
     * more dimensions of the noise.
     */
    static constexpr std::size_t dense_pulses = 32;
    static constexpr std::size_t sparse_stride = 4;

    tracker(const expected_burst& expected,
            channel_state& state,
            corrector& input,
            pulse_decider decide);

    //! Initialises the restarted trajectories with the measurements from the preamble.
    void start(const preamble_fit& preamble);

    /*!
     * Decides the pulses of the burst, and then smooths the trajectories.
     *
     * \param sparse whether pulses may be skipped while the channel is steady
     * \return false if pulses were skipped and the channel then proved unsteady, or
     * pulses stopped matching. The caller must then call start() again.
     */
    bool follow(bool sparse);

    /*!
     * Does the work of follow() for a dense constellation, whose wrong decisions would
     * soon lock a causal loop to a wrong phase or delay.
     *
     * It starts from the known pulses alone. It then alternates between deciding all
     * pulses with the smoothed trajectories, and estimating those anew from the
     * decisions.
     *
     * \return false if the pilots are too far apart for the phase noise. The caller must
     * then call start() again.
     */
    bool interpolate(const preamble_fit& preamble);
    //! Whether the burst is one for interpolate().
    bool needs_pilots() const;

    //! Whether the known pulses that follow() has just examined alone point to a fade.
    bool suspects_fade() const;
    /*!
     * Does the work of follow() in a fade, from the known pulses alone.
     *
     * In a dip, the phase swings and the logarithm of the gain dives faster than any loop
     * can follow. The real and the imaginary part of the gain stay smooth, so those are
     * interpolated.
     */
    void follow_fade(const preamble_fit& preamble);

    //! The waveform of a pulse's decision, valid until the next call.
    planar_run decided(std::size_t pulse);
    bool matched(std::size_t pulse) const { return d_states[pulse] == state::matched; }
    bool examined(std::size_t pulse) const { return d_states[pulse] != state::skipped; }

    //! Whether the last pulses all match, so that no samples were lost before them.
    bool ends_in_step() const;

private:
    enum class state : std::uint8_t { skipped, unmatched, matched };

    std::size_t start_of(std::size_t pulse) const
    {
        return d_format.lead() + pulse * d_format.pulse;
    }
    //! Only one matching pulse in this many adds to the trajectories.
    std::size_t observation_stride() const
    {
        return ceil_div(d_format.pulses, channel_state::most_observed);
    }
    //! Returns how many pulses, up to `most`, the predictions cover accurately enough.
    std::size_t
    foreseeable(std::size_t first, std::size_t most, std::size_t stride) const;
    //! \param fade the factor by which the gain's correction has raised the noise since
    //! the preamble
    bool matches(const comparison& seen, double fade = 1) const;
    double fade_at(const alignment& used) const
    {
        return std::pow(d_state.radio.gain / used.gain, 2);
    }
    //! \param place the pulse's index in d_restored
    void take(std::size_t pulse, std::size_t place, const alignment& used);
    void observe(std::size_t pulse, const comparison& seen, const alignment& used);
    void decide(std::size_t first, std::size_t count, std::size_t stride);

    void examine_known();
    std::size_t examine(std::size_t first, std::size_t count, std::size_t stride);
    void publish_noise();
    void take_noise(double power);
    double receiver_noise() const;

    const expected_burst& d_expected;
    const burst_format& d_format;
    channel_state& d_state;
    corrector& d_input;
    pulse_decider d_decide;
    volk::vector<cfloat> d_restored; //!< consecutive pulses, each in planar layout
    std::vector<cfloat> d_interleaved;
    std::vector<cfloat> d_scratch;
    std::vector<std::uint8_t> d_bits;
    std::vector<std::uint8_t> d_tile_bits;
    matrix<cfloat> d_tile_points; //!< for expected_burst::blind
    std::vector<state> d_states;
    //! While `d_deferring`, each pulse's measurement waits here instead of updating the
    //! trajectories.
    std::vector<std::pair<comparison, alignment>> d_deferred;
    bool d_deferring = false;
    bool d_causal = true; //!< whether a decision-directed loop is running, which may slip
    std::size_t d_matches = 0;
    double d_error_power = 0; //!< the preamble's error power over the whole band
    double d_noise_sum = 0;   //!< the in-band error power, summed over samples
    double d_noise_samples = 0;
    double d_preamble_noise = 0; //!< the preamble's part of that sum
    double d_excess = 0; //!< the last pulse's error power, if it exceeded the gate
};

} // namespace gr::nfdm
