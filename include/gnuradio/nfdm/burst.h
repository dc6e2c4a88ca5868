// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/types.h>

#include <cstdint>
#include <optional>

namespace gr::nfdm {

//! One received burst, with the estimates of the channel that it came through.
struct NFDM_API burst {
    //! The corrected payload, aligned to the pulses and in normalised units.
    std::vector<cfloat> payload;
    //! The position in the input, in samples, at which the preamble began.
    double start = 0;
    //! The ratio of the input amplitude to the normalised amplitude.
    double gain = 1;
    //! The carrier phase at the start of the burst, in radians.
    double phase = 0;
    //! The carrier frequency minus the given frequency_offset, in cycles per sample.
    double frequency_error = 0;
    //! The error of the sample clock, which is positive if the receiver samples too fast.
    double clock_error_ppm = 0;
    //! The DC offset, in the units of the input.
    cdouble dc;
    //! The noise variance measured within the pulses' band, in normalised units. It
    //! excludes the noise of a link's amplifiers.
    double noise_variance = 0;
    //! The ratio of the pulses' mean power to the noise variance, including a link's
    //! noise.
    double snr_db = 0;
    //! The fraction of the examined pulses that match the waveforms of their decisions.
    double matched = 0;
    //! Whether I and Q were swapped. The phase and frequency refer to the signal after
    //! this has been corrected.
    bool mirrored = false;
    //! Whether the peaks of the signal were clipped or compressed.
    bool clipped = false;
    //! The rate of change of the carrier frequency, in cycles per sample squared.
    double frequency_drift = 0;
    //! The linewidth of the phase noise, as a fraction of the sample rate.
    double linewidth = 0;
    //! Half the peak-to-peak variation of the gain during the burst.
    double gain_wander_db = 0;
    //! The IQ gain imbalance, which is positive if Q is stronger than I.
    double iq_gain_db = 0;
    //! The IQ phase imbalance, which is the deviation of Q from quadrature with I.
    double iq_phase_deg = 0;
    //! The power of the strongest echo relative to the main path, or -100 without an
    //! echo.
    double echo_db = -100;
    //! The delay of that echo, in samples.
    double echo_delay = 0;
    //! The ratio of the highest to the lowest gain within the pulses' band.
    double ripple_db = 0;
    //! The power of the strongest interfering tone relative to the pulses' mean power, or
    //! -100 without a tone.
    double tone_db = -100;
    //! The frequency of that tone, as a fraction of the sample rate.
    double tone_frequency = 0;
    //! Whether that tone lies within the pulses' band, and so could not be removed.
    bool tone_in_band = false;
    //! Whether the radio has a notch at DC that cuts into the pulses' band.
    bool notched = false;
    //! The number of samples that were missing at the start of the preamble.
    double muted_samples = 0;
    //! The transmitter's pulses_per_burst minus the receiver's.
    std::int64_t extra_pulses = 0;

    //! The number of polarisations. With two, `dc` and the IQ imbalance are those of the
    //! worse channel, and the fields below are set.
    std::size_t polarisations = 1;
    //! The angle of the polarisation rotation on the Poincare sphere, at the start.
    double rotation_deg = 0;
    //! The angle by which the polarisation rotated from the start of the burst to its
    //! end.
    double rotation_drift_deg = 0;
    //! The polarisation-dependent loss, which is the power ratio of the two principal
    //! axes.
    double pdl_db = 0;
    //! The differential group delay between the fast and the slow axis.
    double dgd_samples = 0;
    //! Whether I and Q were swapped in only one of the two channels. `mirrored` is set
    //! too.
    bool one_mirrored = false;
    //! Whether the preamble showed only one polarisation, so that the payload is wrong.
    bool polarisation_missing = false;

    //! The delay of Q behind I at the receiver, in samples. A transmitter's skew adds to
    //! its size.
    double iq_skew_samples = 0;
    //! The power that the channel filter removed relative to the pulses' mean power, or
    //! -100 if no filter was needed.
    double neighbour_db = -100;
    //! The launch power relative to the right one, as the recent preambles show it. For
    //! solitons it is rounded to the step whose waveforms the payload was scaled to. It
    //! is absent without a link.
    std::optional<double> launch_error_db{};

    //! Describes the impairments that could not be corrected, each with its remedy.
    std::vector<diagnostic> diagnostics() const;
};

} // namespace gr::nfdm
