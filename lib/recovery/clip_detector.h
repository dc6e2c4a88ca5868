// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/estimator.h"

#include <array>

namespace gr::nfdm {

//! Detects clipping from flat tops in the raw samples, or from pulse peaks that arrive
//! compressed.
class clip_detector final : public estimator
{
public:
    //! Quantisation also flattens a smooth peak. The steps away from such a peak grow as
    //! 1, 3, 5 times the first, so a flat top of three samples is entered by a step of at
    //! most three quantisation units. A larger step indicates a converter's rail.
    static constexpr float rail_step = 3.5F;

    //! A converter's positive rail is one step below its negative one: 1 / 128 at 8 bits.
    static constexpr float same_rail = 1.01F;

    //! Noise of a few quantisation units occasionally makes such a flat top, but not this
    //! many at the same value.
    static constexpr std::size_t least_flat_tops = 5;

    /*!
     * Peaks count as compressed if their gain is lower than that of the weak samples by
     * 5%, plus five standard deviations of the estimated difference. A loss of 5% moves
     * an eigenvalue as far as noise does at an SNR of 10 dB. Noise alone exceeds five
     * standard deviations less than once in a million bursts.
     */
    static constexpr double least_compression = 0.05;
    static constexpr double deviations = 5;

    using estimator::estimator;
    void report(burst& out) override;

private:
    void see_raw(const cfloat* x, std::size_t count);
    void see_pulse(const cfloat* restored, const cfloat* sent, std::size_t count);
    bool clipped(double noise_variance) const;

    struct projection {
        double received = 0;
        double sent = 0;
    };

    double d_peak = d_expected.symbols.peak_amplitude();
    float d_rail = 0;            //!< the largest I or Q so far
    std::size_t d_flat_tops = 0; //!< the runs of three samples at that value
    //! The sums for the samples below half the modulation's peak power, and for those
    //! above it.
    std::array<projection, 2> d_sums;
};

} // namespace gr::nfdm
