// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/tuner.h"

namespace gr::nfdm {

/*!
 * A lattice at the height where its deviations leave room for the best figure. Each
 * coordinate gets as many levels as fit into a range that suits it.
 */
lattice first_guess(std::size_t solitons,
                    const design_request& request,
                    const tuner& tuning,
                    const std::function<bool()>& go_on);

} // namespace gr::nfdm
