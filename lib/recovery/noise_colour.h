// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/periodogram.h"
#include "recovery/estimator.h"

namespace gr::nfdm {

/*!
 * Corrects the reported noise for a narrow filter or a low sample rate.
 *
 * The tracker measures the noise through a short low-pass filter, which is wider than
 * many pulses. If the receiver has cut off part of that band, the tracker finds too
 * little. This estimator then takes the spectrum of the residual, and compares its
 * density where the pulses are with its mean through that low-pass filter.
 */
class noise_colour : public estimator
{
public:
    explicit noise_colour(burst_context& shared);

    void report(burst& out) override;

private:
    void add(const planar_run& restored, const planar_run& expected);
    void measure_residual();
    double correction() const;

    periodogram d_spectrum;
    std::vector<double> d_low_pass; //!< the tracker's weight for each bin
    std::ptrdiff_t d_edge;          //!< the last bin of the pulses' band
    matrix<cfloat> d_block;         //!< a row of residuals for each polarisation
    std::size_t d_filled = 0;
};

} // namespace gr::nfdm
