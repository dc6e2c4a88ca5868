// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/channel_model.h"
#include "dsp/planar_run.h"
#include "recovery/blind_phase.h"
#include "recovery/burst_format.h"

//! \file
//! The waveforms that the burst receiver expects, and their comparison with the samples
//! that it has restored.

namespace gr::nfdm {

//! Describes how restored samples differ from the expected ones.
struct comparison {
    double energy = 0; //!< the energy of the expected samples
    cdouble gain;      //!< the least-squares gain from expected to restored
    double error = 0;  //!< the energy of the residual after that gain
    double delay = 0;  //!< the delay of the restored samples
    //! The energy of the expected waveform's derivative, which sets the precision of the
    //! delay.
    double slope = 0;
    jones_matrix::angles rotation{}; //!< a pulse's polarisation rotation
    //! If this is present, it replaces the other measurements.
    std::optional<blind_phase::reading> blind{};
};

//! Estimates the gain and delay of restored samples relative to the expected ones.
//! \param lag the delay is interpolated from the correlations at plus and minus this many
//! samples. Zero skips the delay.
comparison
compare(const planar_run& restored, const planar_run& expected, std::size_t lag);

//! Returns in_band_power(), averaged over the polarisations.
double noise_in(const planar_run& restored, const planar_run& expected);

//! What a simulation of the link shows of the pulses and the preamble that arrive.
struct link_scatter {
    //! The random deviations of pulses from their expected waveforms after a link.
    struct scatter {
        double gain = 0;     //!< the variance of ln gain
        double phase = 0;    //!< the variance of the phase
        double delay = 0;    //!< the variance of the delay
        double error = 0;    //!< the residual energy, as a fraction of the pulse's
        double rotation = 0; //!< the variance of each polarisation angle
    } jitter;
    //! The most that the jitter of a preamble of pulses adds to the noise variance that
    //! it shows.
    double preamble_jitter = 0;
    //! That jitter resembles the image of an IQ imbalance. This noise variance would
    //! resemble it as much.
    double image_noise = 0;
    //! The part of jitter.phase that remains in the results of compare_pulse().
    double pulse_phase_jitter = 0;
    cdouble usual_gain = 1;
    double usual_delay = 0;
    double phase_by_gain = 0; //!< the regression of a pulse's phase on its log gain
    cfloat preamble_gain = 1; //!< the mean, which jitter lowers
};

//! The noiseless waveforms of a burst at the receiver. They are those that were sent or,
//! with a link, those that the link delivers.
class expected_burst : public link_scatter
{
public:
    //! \param known the scatter, if it need not be simulated
    expected_burst(const channel_model& channel,
                   const burst_format& format,
                   const std::optional<link_scatter>& known = std::nullopt);

    //! Returns the expected waveform for a pulse's bits, which is valid until the next
    //! call. Only one thread may use it.
    planar_run pulse(const std::uint8_t* bits) const;
    planar_run as_pulse(const cfloat* samples) const
    {
        return { samples, format.pulse, format.polarisations };
    }
    planar_run as_preamble(const cfloat* samples) const
    {
        return { samples, 2 * format.half, format.polarisations };
    }

    //! Calls compare() for a pulse, and removes the mean gain and delay that a link gives
    //! to pulses. With two polarisations it also estimates their rotation.
    comparison compare_pulse(const planar_run& restored,
                             const planar_run& expected) const;

    //! The lag for compare() that suits the pulses.
    std::size_t lag() const { return d_lag; }
    //! Returns the frequency within which, to either side, this share of the pulses'
    //! energy lies.
    double band_edge(double share) const;

    const burst_format& format;
    const modulation& symbols;
    const bool linked;
    const double link_variance;
    const std::optional<blind_phase>
        blind;                //!< is present where decisions do not show the phase
    const double phase_order; //!< see channel_model::phase_order()
    std::vector<cfloat>
        preamble; //!< the expected preamble, one polarisation after the other
    //! The fraction of the pulses' energy in each of the front_end::bins frequency bins.
    std::vector<double> spectrum;

    //! The fraction of each rotation angle that a pulse reveals. A rotation about the
    //! pulse's own state of polarisation cannot be distinguished from a phase shift.
    jones_matrix::angles observable{ 1, 1, 1 };

private:
    void survey_pulses();
    void measure_preamble_jitter(const channel_model& channel);
    void measure_jitter(const known_pulses& run);

    channel_model::pulse_maker d_pulse;
    //! Every frame has the same pilots, and several estimators ask for the same pulses.
    //! So waveforms are kept, in a row that a hash of their bits chooses.
    mutable matrix<cfloat> d_kept;
    mutable matrix<std::uint8_t> d_kept_bits;
    mutable std::vector<cfloat> d_made;
    std::size_t d_lag = 1;
};

} // namespace gr::nfdm
