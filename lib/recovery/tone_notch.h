// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/estimator.h"

namespace gr::nfdm {

//! Finds interfering tones in the preamble's residual, and notches out those that lie
//! outside the pulses' band.
class tone_notch final : public estimator
{
public:
    static constexpr std::size_t bins = front_end::bins;

    //! A tone's bin must exceed the median power of the surrounding bins by this factor.
    //! The median of noise is ln 2 times its mean, so noise passes in one bin of e^25, or
    //! less often where spectra are averaged.
    static constexpr float prominence = 36;
    static constexpr std::size_t surroundings = 24; //!< bins on either side

    //! A notch of 511 taps has a stopband of 0.002 cycles per sample to either side,
    //! which covers a tone's drift and phase noise. It passes all frequencies more than
    //! 0.013 away.
    static constexpr double cutoff = 0.0075;
    static constexpr std::size_t notch_taps = 511;
    static constexpr double width = 0.013;

    //! A notch may remove this fraction of the pulses' energy, which equals the energy of
    //! noise at an SNR of 35 dB.
    static constexpr double harmless_share = 3e-4;

    static constexpr std::size_t most_tones = 4;

    explicit tone_notch(burst_context& shared);

    void start() override { d_strongest = {}; }
    bool update_from_preamble(bool first) override;
    void report(burst& out) override;

    //! Returns the fraction of the pulses' energy that lies within `width` of a
    //! frequency.
    static double share_near(const expected_burst& expected, double frequency);

private:
    struct tone {
        double frequency = 0; //!< relative to the burst's carrier
        double power = 0;
        bool removed = false;
    };

    //! Looks for tones in at least `bins` samples, and returns whether it notched any.
    bool search(const planar_run& error);
    void notch(double frequency);

    fft<float> d_fft;
    fft<float>::buffer d_samples;
    fft<float>::buffer d_bins;
    std::vector<float> d_window;
    std::vector<float> d_power;

    tone d_strongest;
};

} // namespace gr::nfdm
