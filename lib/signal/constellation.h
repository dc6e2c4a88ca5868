// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/json.h"

#include <gnuradio/nfdm/constellation.h>

namespace gr::nfdm {

void require_power_of_two(const std::string& what, std::size_t count, std::size_t most);

//! Refuses anything but a power of two of finite, distinct points.
void require_constellation(const cvector& points);

//! A list of points, or an object that describes rings, QAM or points to be labelled.
cvector read_constellation(const json& value);

} // namespace gr::nfdm
