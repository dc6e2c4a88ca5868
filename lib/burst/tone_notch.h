// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/front_end.h"
#include "burst/planar_run.h"

namespace gr::nfdm {

//! Finds tones in what the preamble leaves unexplained, and notches those that the pulses
//! can spare.
class tone_notch
{
public:
    static constexpr std::size_t bins = front_end::bins;

    //! A tone's bin stands this far above the median of its surroundings. Noise has its
    //! median at ln 2 of its mean, so it passes in one bin of e^25, or less where it is
    //! averaged.
    static constexpr float prominence = 36;
    static constexpr std::size_t surroundings = 24; //!< bins on either side

    //! A notch of 511 taps stops 0.002 cycles a sample to either side, which holds a
    //! tone's drift and phase noise, and passes all that is further off than 0.013.
    static constexpr double cutoff = 0.0075;
    static constexpr std::size_t notch_taps = 511;
    static constexpr double width = 0.013;

    //! A notch may take this share of the pulses' energy, which is as much as noise at 35
    //! dB has.
    static constexpr double harmless_share = 3e-4;

    static constexpr std::size_t most_tones = 4;

    struct tone {
        double frequency = 0; //!< from the burst's centre
        double power = 0;
        bool removed = false;
    };

    //! \param pulse_spectrum the share of the pulses' energy in each bin
    explicit tone_notch(std::vector<double> pulse_spectrum);

    void restart();

    /*!
     * Returns whether it notched any.
     * \param error at least `bins` samples
     * \param dc the frequency at which the radio's DC lies, which is no tone
     * \param least_power weaker tones are ignored
     */
    bool search(const planar_run& error, double dc, double least_power);

    //! The gain at each bin, in FFT order.
    const std::vector<float>& response() const { return d_response; }
    bool active() const { return d_active; }
    const tone& strongest() const { return d_strongest; }

    //! The share of the pulses' energy within `width` of a frequency.
    double share_near(double frequency) const;

private:
    void notch(double frequency);

    std::vector<double> d_pulse_spectrum;
    fft<float> d_fft;
    fft<float>::buffer d_samples;
    fft<float>::buffer d_bins;
    std::vector<float> d_window;
    std::vector<float> d_power;
    std::vector<float> d_response;
    tone d_strongest;
    bool d_active = false;
};

} // namespace gr::nfdm
