// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/periodogram.h"
#include "recovery/estimator.h"

namespace gr::nfdm {

//! Looks for signals beside the burst's band. If they are strong, it adds a low-pass
//! filter that stops the nearest of them.
class channel_filter final : public estimator
{
public:
    //! A bin holds a neighbour if it has this many times the density of the noise, plus
    //! `signal_margin` times that of the pulses. Noise exceeds it in one block in 3000.
    static constexpr double noise_margin = 8;
    static constexpr double signal_margin = 10;
    //! Neighbours are left in if they are weaker than this share of
    //! the signal. The image of a large IQ imbalance has 0.02, and is corrected instead.
    static constexpr double harmless_share = 0.05;
    //! A neighbour that begins after the preamble must be stronger than the signal, which
    //! may itself
    //! have drifted out of its band by then.
    static constexpr double late_share = 1.5;
    //! The filter's length gives a transition of 0.011 to either side of the cutoff.
    static constexpr std::size_t taps = 255;
    static constexpr double transition = 2.75 / (taps + 1);
    //! One block is examined in this many samples of the payload, up to `most_blocks`.
    static constexpr std::size_t spacing = 16384;
    static constexpr std::size_t most_blocks = 64;

    explicit channel_filter(burst_context& shared);

    void start() override
    {
        d_removed = 0;
        d_examined = false;
    }
    bool update_from_preamble(bool first) override;
    void report(burst& out) override;

private:
    static constexpr auto bins = static_cast<std::ptrdiff_t>(front_end::bins);

    //! The nearest neighbour on one side, and the power from there outwards.
    struct side {
        double cutoff = 0.5;
        double power = 0;
    };

    side examine(std::ptrdiff_t sign) const;
    bool filter_above(double share);
    void apply(double cutoff);

    periodogram d_spectrum;
    fft<float> d_fft;
    fft<float>::buffer d_taps;
    fft<float>::buffer d_gains;
    double d_edge; //!< the band up to this frequency is never filtered
    double d_removed = 0;
    bool d_examined = false;
};

} // namespace gr::nfdm
