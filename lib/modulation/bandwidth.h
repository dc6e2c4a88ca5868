// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

namespace gr::nfdm {

/*!
 * Estimates the 99% bandwidth of a pulse stream, as a fraction of the sample rate.
 *
 * The band leaves out 0.5% of the power on either side. The stream is assumed to draw
 * each pulse at random from the rows of `pulses`. Their variation gives a smooth
 * spectrum, and their mean gives spectral lines at multiples of the pulse rate.
 */
double occupied_band(const matrix<cfloat>& pulses, std::size_t polarisations);

class shaper;

//! Returns occupied_band() of the pulses that a shaper makes.
//! \param framed whether to give the band about DC that holds as much of a frame, whose
//! rotations leave no spectral lines
double band_of(shaper& pulse_maker, bool framed = false);

} // namespace gr::nfdm
