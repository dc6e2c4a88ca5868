// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/lattice.h"

#include <gnuradio/nfdm/design.h>

namespace gr::nfdm {

//! The predicted performance of a lattice alphabet on a channel.
struct forecast {
    double ber;
    double bandwidth; //!< in cycles per unit of normalised time
    //! The margin between the window's edge and the pulse nearest to it, as a fraction of
    //! the period.
    double clearance;
    //! The standard deviation of each coordinate given the others, in units of its level
    //! spacing.
    std::vector<double> deviations;
};

/*!
 * Predicts a lattice's performance without a Monte Carlo simulation of the noise.
 *
 * Noise enters through the analytic covariance. The effects of neighbouring pulses and of
 * lumped gain, which the covariance omits, are measured by sending a short stream without
 * noise. Each pulse's offset in that run shifts its Gaussian towards the decision
 * boundaries, so a few hundred pulses give a smooth estimate of the error rate, however
 * low it is. A transceiver takes part in that run, at both ends of the power margin, and
 * its lasers add to the covariance.
 *
 * \param pulses the length of that stream. Every lattice is sent the same data, so that
 * forecasts can be compared closely.
 */
forecast
make_forecast(const lattice& shape, const design_request& request, std::size_t pulses);

} // namespace gr::nfdm
