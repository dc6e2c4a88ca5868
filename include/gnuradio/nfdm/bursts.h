// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/model.h>
#include <gnuradio/nfdm/modulation.h>

#include <memory>
#include <optional>

/*!
 * \file
 * Burst framing and synchronisation for radios. A burst is a preamble followed by a fixed
 * number of pulses.
 *
 * Frequencies are in cycles per sample at the transmitter's rate. Both ends must be given
 * the same `frequency_offset`, which moves the signal away from a radio's DC and lies
 * within +-0.3. If a fibre lies between them, both must also be given the same `link`,
 * which selects a preamble that survives dispersion and the Kerr effect.
 *
 * The `convention` of the equipment's samples is "physics" for the field of the fibre
 * equation, or "engineering" for I + jQ, which is its conjugate. Frequencies and phases
 * are those of these samples.
 *
 * With two polarisations, x and y of each sample are interleaved, and such a pair counts
 * as one sample.
 */
namespace gr::nfdm {

//! Returns the number of samples in one burst, including the preamble.
NFDM_API std::size_t burst_samples(const modulation& sent,
                                   std::int64_t pulses_per_burst,
                                   const std::optional<nfdm::link>& link = std::nullopt);

/*!
 * Divides pulses into bursts and returns them back to back, each with its preamble. The
 * last burst is padded with the pulse whose bits are all zero.
 *
 * \param peak the value to which the modulation's peak amplitude is scaled. If it is
 * absent, the samples are not scaled.
 */
NFDM_API std::vector<cfloat> frame(const modulation& sent,
                                   const std::vector<cfloat>& x,
                                   std::int64_t pulses_per_burst,
                                   std::optional<double> peak = std::nullopt,
                                   double frequency_offset = 0,
                                   const std::optional<nfdm::link>& link = std::nullopt,
                                   const std::string& convention = "physics");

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
    //! This is 1 if pulses continue after the end of the burst. If the pulses stop early,
    //! it is minus the number that are missing.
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

//! Filters the warnings of successive bursts, so that each kind is reported only once.
class NFDM_API burst_warnings
{
public:
    //! Returns those of the burst's diagnostics whose codes have not been returned
    //! before.
    std::vector<diagnostic> fresh_diagnostics(const burst& found);

private:
    std::vector<std::string> d_said;
};

/*!
 * Finds bursts in a radio's samples and corrects the impairments of the channel.
 *
 * It corrects delay, gain, carrier and sample clock, even if they drift, as well as DC,
 * IQ imbalance, echoes and interfering tones. With two polarisations it also corrects
 * their rotation, the drift of that rotation, and the differential group delay.
 * Successive calls continue one stream, and the results do not depend on how the stream
 * is divided among the calls.
 */
class NFDM_API synchronizer
{
public:
    /*!
     * \param rate_ratio the receiver's sample rate divided by the transmitter's, from 0.5
     * to 16
     * \param model a trained model for the decisions that drive the tracking loop. Its
     * link applies if no other is given.
     * \param max_frequency_error the range of the frequency search to either side, as a
     * fraction of the receiver's sample rate. The least, and the default, is 0.04 of the
     * transmitter's.
     * \param threads how many bursts may be restored at once, when that many have
     * arrived. Results do not depend on it.
     */
    synchronizer(const modulation& sent,
                 std::int64_t pulses_per_burst,
                 double frequency_offset = 0,
                 const std::optional<nfdm::link>& link = std::nullopt,
                 double rate_ratio = 1,
                 const std::optional<nfdm::model>& model = std::nullopt,
                 std::optional<double> max_frequency_error = std::nullopt,
                 const std::string& convention = "physics",
                 int threads = 1);

    synchronizer(synchronizer&&) noexcept;
    synchronizer& operator=(synchronizer&&) noexcept;
    ~synchronizer();

    //! Accepts as many samples as fit in the input buffer, and returns their number.
    //! Calling next() frees space in the buffer.
    std::size_t write(const cfloat* x, std::size_t count);
    //! Declares the end of the input, so that next() returns all remaining complete
    //! bursts.
    void finish();
    //! Returns the next burst, which is valid until the next call, or null if more input
    //! is needed.
    const burst* next();
    //! Does the same, but hands the burst over. That saves a copy of its payload, and
    //! allocates the next one.
    std::optional<burst> take_next();
    //! Does what next() does, but while the threads lack work, it holds back a burst that
    //! they have not restored yet.
    const burst* next_in_batch();
    //! Whether the last call held a burst back, which next() would return.
    bool holding() const;
    //! Discards the current stream, so that another can begin.
    void restart();
    //! Whether the input ended within a burst, which was then dropped.
    bool cut_off() const;
    //! Returns a new warning that there is a signal without bursts, or an empty one.
    diagnostic take_diagnostic();

private:
    class engine;
    std::unique_ptr<engine> d_engine;
};

} // namespace gr::nfdm
