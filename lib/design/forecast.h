// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signal/lattice.h"

#include <gnuradio/nfdm/design.h>

namespace gr::nfdm {

//! What a lattice will do on a channel.
struct forecast {
    double ber;
    double bandwidth; //!< in cycles for each unit of normalised time
    //! The room between the window's edge and the farthest pulse, as a share of the
    //! period.
    double clearance;
    //! Of each coordinate given the others, in steps of its levels.
    std::vector<double> deviations;
};

/*!
 * Noise enters by the analytic covariance. Neighbours and lumped gain, which no
 * covariance knows, enter by sending a short stream without noise. Each pulse's offset
 * from that run shifts its Gaussian towards the boundaries, so a few hundred pulses give
 * a smooth error rate, however low.
 *
 * \param pulses their levels are the same for every lattice, so that forecasts compare
 * well
 */
forecast
make_forecast(const lattice& shape, const design_request& request, std::size_t pulses);

} // namespace gr::nfdm
