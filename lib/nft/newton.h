// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/scatterer.h"

#include <optional>

namespace gr::nfdm {

using roots = std::vector<std::optional<cdouble>>;

/*!
 * Newton's method from each guess, giving nothing for one that does not converge.
 *
 * Separate searches could end on one root. So each runs on a(lambda) divided by the
 * Blaschke factors of the other guesses and of the `known` roots.
 */
roots newton(const scatterer& pulse, const cvector& guesses, const cvector& known = {});

} // namespace gr::nfdm
