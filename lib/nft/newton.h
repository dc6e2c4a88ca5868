// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/scatterer.h"

#include <optional>

/*!
 * \file
 * Newton's method refines guesses of a pulse's eigenvalues, the roots of a(lambda).
 */

namespace gr::nfdm {

using roots = std::vector<std::optional<cdouble>>;

//! Checks the Im lambda up to which roots are left out, or returns its default for a
//! window of this length.
double least_height(std::optional<double> given, double length);

/*!
 * Runs Newton's method from each guess. The result is empty for a guess that does not
 * converge.
 *
 * Independent searches could end on the same root. Each therefore runs on a(lambda)
 * deflated by the Blaschke factors of the other guesses and of the `known` roots.
 */
roots newton(const scatterer& pulse, const cvector& guesses, const cvector& known = {});

} // namespace gr::nfdm
