// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/continuous.h"

#include <gnuradio/nfdm/grid.h>

namespace gr::nfdm {

//! Refuses any xi beyond the grid's band.
void require_resolved(const grid& g, const std::vector<double>& xi);

//! Plans the measurement of a spectrum at these rising xi, with the count of levels that
//! takes the fewest operations. The time origin is t = 0.
kernels::continuous_plan plan_continuous(const grid& g,
                                         std::size_t polarisations,
                                         spectrum_kind kind,
                                         const std::vector<double>& xi);

} // namespace gr::nfdm
