// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/alignment.h"
#include "recovery/burst_format.h"
#include "recovery/trajectory.h"

namespace gr::nfdm {

//! The log-probabilities of the motion models of the phase and then of the gain, each
//! less a constant.
struct motion_odds {
    motion_odds operator-(const motion_odds& other) const;
    bool operator==(const motion_odds& other) const
    {
        return (values[0] == other.values[0]).all() &&
               (values[1] == other.values[1]).all();
    }
    //! Adds the evidence of one burst, which is the change that it made to other odds.
    void add(const motion_odds& evidence);
    //! Whether the odds differ by enough to change which model is chosen, now and then.
    bool differs_from(const motion_odds& other) const;

    std::array<Eigen::ArrayXd, 2> values;
};

/*!
 * The burst receiver's complete estimate of the channel during one burst.
 *
 * The estimators and the tracker write to it, and the corrector reads it to undo the
 * channel. In this model a burst passes through the following, in order: the
 * transmitter's IQ imbalance, the tracked polarisation rotation, delay, gain and carrier,
 * the frequency response, the fixed polarisation axes, the receiver's IQ imbalance, and
 * DC. Values of the type `jones` have an entry for each polarisation or receiver channel.
 */
struct channel_state {
    //! Frequency responses are given at this many bins, in FFT order.
    static constexpr std::size_t bins = 1024;

    //! The response is inverted in at least this band, even where the pulses are weak.
    static constexpr double equalised_band = 0.2;
    //! This regularises the inverse response near a null of the channel. It limits the
    //! gain to 2 / (3 sqrt(null_floor)), which is 16.5 dB.
    static constexpr double null_floor = 0.01;

    explicit channel_state(const burst_format& format);

    //! Begins a burst at the alignment from the search.
    //! \param continued whether the last burst's response and receiver IQ imbalance still
    //! hold
    void restart(const alignment& acquired, bool continued = false);

    //! Whether a continued burst would start with anything of this one.
    bool has_memory() const
    {
        return filter_revision > 0 || !is_zero(receiver_image) || !is_zero(receiver_skew);
    }

    //! Takes what a continued burst would keep of another state.
    void continue_from(const channel_state& last);

    static motion_odds first_odds();
    motion_odds odds() const { return { { phase.priors, log_gain.priors } }; }
    void set_odds(const motion_odds& known)
    {
        phase.priors = known.values[0];
        log_gain.priors = known.values[1];
    }

    //! Resets the trajectories, so that `radio` applies throughout the burst.
    void restart_tracking();

    //! Smooths each trajectory with all its observations. Call it after the last of them.
    void smooth();

    //! Whether gain, carrier phase and polarisation each follow their simplest motion
    //! model.
    bool steady() const;

    //! Returns the alignment near one sample of the burst, which is `radio` plus the
    //! trajectories at that time.
    alignment near(double time) const;

    //! The regularised inverse of `response` at one bin.
    jones_matrix inverse_response(std::size_t bin) const;

    //! The gain at one bin that the polarisations have in common.
    cfloat common_gain(std::size_t bin) const;

    //! Returns the bin nearest to a frequency in cycles per sample.
    static std::size_t bin_at(double frequency)
    {
        return static_cast<std::size_t>(std::lround(frequency * bins)) % bins;
    }

    //! Whether I and Q of a receiver channel are swapped.
    bool mirrored(std::size_t channel) const
    {
        return radio.mirrored != opposite[channel];
    }
    bool has_images() const { return !is_zero(transmitter_image) || has_skew(); }
    bool has_skew() const { return !is_zero(transmitter_skew); }

    std::size_t polarisations;
    //! No more pulses of a burst than these add to the trajectories, which bounds their
    //! memory.
    static constexpr std::size_t most_observed = 65536;

    //! The delay, gain and carrier that were estimated from the preamble.
    alignment radio;
    //! These trajectories track the deviation from `radio` during the burst.
    trajectory log_gain;
    trajectory phase;
    trajectory delay;
    std::vector<trajectory> rotation; //!< three angles, or none with one polarisation

    //! Marks a channel that is mirrored if the one that the search used is not, or the
    //! reverse.
    std::array<bool, max_polarisations> opposite{};
    //! Whether the preamble showed only one of two polarisations.
    bool polarisation_missing = false;
    jones dc{}; //!< the DC offset, in the units of the input
    //! IQ imbalance changes a signal x to x + image conj(x).
    jones receiver_image{};
    jones transmitter_image{};
    //! A delay of 2 skew samples between I and Q changes x to x + skew conj(dx / dn).
    jones receiver_skew{};
    jones transmitter_skew{};
    //! The transmitter's image with which the trajectories were measured. The corrector
    //! removes this one, and it is set to `transmitter_image` when tracking restarts.
    jones tracked_image{};
    jones tracked_skew{};
    //! The receiver's channels are this matrix times the transmitted polarisations.
    jones_matrix axes;

    //! The frequency response relative to the carrier, which covers echoes, ripple and
    //! the differential group delay.
    std::vector<jones_matrix> response;
    bool dispersive = false; //!< whether `response` differs from 1
    //! The gain of the notches that remove interfering tones.
    std::vector<float> notches;
    //! An estimator increments this when it changes `response` or `notches`. Zero means
    //! that no filter is needed.
    unsigned filter_revision = 0;

    //! The noise variance within the pulses' band, in normalised units. It includes a
    //! link's noise.
    double noise_variance = 0;
};

} // namespace gr::nfdm
