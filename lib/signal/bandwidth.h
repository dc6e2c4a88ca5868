// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

namespace gr::nfdm {

/*!
 * The band that leaves out 0.5% of the power on either side, as a share of the sample
 * rate, for a stream that draws each pulse from the rows of `pulses`. Their scatter gives
 * a smooth spectrum, and their mean gives lines at multiples of the pulse rate.
 */
double occupied_band(const matrix<cfloat>& pulses, std::size_t polarisations);

} // namespace gr::nfdm
