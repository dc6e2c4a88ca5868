// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/multisoliton.h"

#include <gnuradio/nfdm/grid.h>

/*!
 * \file
 * Synthesis of multi-solitons whose eigenvalues lie so close together that the Darboux
 * transform may lose all the digits of double precision.
 *
 * How many digits a sample loses depends on b and on the time, and is often far less than
 * the eigenvalues alone allow. So each sample is first computed twice in double
 * precision, once with inputs that are perturbed like rounding errors. Only where the two
 * results differ is it computed again, with more and more digits until two results agree.
 */

namespace gr::nfdm {

//! Returns an upper bound on the decimal digits that a sample loses. It is the largest
//! product of the inverse Blaschke factors at an eigenvalue.
double most_digits_lost(const cvector& eigenvalues);

//! Returns whether the eigenvalues are too close together to trust double precision
//! unchecked.
bool is_crowded(const cvector& eigenvalues);

//! Synthesises the pulse to a millionth of the largest soliton's amplitude. Samples that
//! need extended precision are computed on all cores.
cvector synthesize_crowded(const grid& g,
                           const cvector& eigenvalues,
                           const cvector& b,
                           std::size_t polarisations);

//! Refuses a spectrum for which double precision gives a plainly wrong pulse.
//! \param result names what the caller computes from the transform, for the message
void require_double_suffices(const grid& g,
                             const multisoliton& spectrum,
                             const char* result);

} // namespace gr::nfdm
