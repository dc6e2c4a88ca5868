// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/json.h"

#include <gnuradio/nfdm/constellation.h>

/*!
 * \file
 * Validates constellations, and reads them from JSON.
 */

namespace gr::nfdm {

void require_power_of_two(const std::string& what, std::size_t count, std::size_t most);

//! Throws unless the points are finite and distinct, and their count is a power of two.
void require_constellation(const cvector& points);

inline double mean_power_of(const cvector& points)
{
    double sum = 0;
    for (const cdouble point : points) {
        sum += std::norm(point);
    }
    return sum / static_cast<double>(points.size());
}

//! Completes a constellation from its first quadrant, and scales it. The two leading bits
//! of a label are the signs of the real and the imaginary part.
cvector all_quadrants(const cvector& first, double mean_power);

//! Reads a list of points, or an object that describes rings, QAM or unlabelled points.
cvector read_constellation(const json& value);

} // namespace gr::nfdm
