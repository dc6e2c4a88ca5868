// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/grid.h>
#include <gnuradio/nfdm/types.h>

/*!
 * \file
 * Synthesis of multi-soliton pulses from their discrete spectrum, by the Darboux
 * transform (Garcia and Aref, ECOC 2018, Algorithm 1).
 *
 * The eigenvalues must be distinct and lie above the real axis, and each needs one
 * non-zero b. Otherwise the functions throw std::invalid_argument.
 *
 * With two polarisations, x and y are interleaved for each b and each sample. One of an
 * eigenvalue's two b may then be zero.
 */

namespace gr::nfdm {

//! Returns the norming constants b of the multi-soliton whose residues are Q_d = b /
//! a'(lambda).
NFDM_API cvector b_from_qd(const cvector& eigenvalues,
                           const cvector& qd,
                           std::size_t polarisations = 1);

//! Converts norming constants to residues, which inverts b_from_qd().
NFDM_API cvector qd_from_b(const cvector& eigenvalues,
                           const cvector& b,
                           std::size_t polarisations = 1);

//! Returns the multi-soliton q(t), sampled on the grid, to a millionth of the largest
//! soliton's amplitude or better. Samples at which crowded eigenvalues exhaust double
//! precision are computed in extended precision on all cores, which is far slower.
NFDM_API cvector synthesize(const grid& g,
                            const cvector& eigenvalues,
                            const cvector& b,
                            std::size_t polarisations = 1);

//! Returns the Jost solutions on the grid. Rows 2k and 2k + 1 hold v_1 and v_2 of
//! eigenvalue k. With two polarisations, each eigenvalue has three rows.
NFDM_API matrix<cdouble> jost(const grid& g,
                              const cvector& eigenvalues,
                              const cvector& b,
                              std::size_t polarisations = 1);

//! Warns if the window cuts off the multi-soliton q that synthesize() has made of this
//! spectrum.
NFDM_API diagnostic synthesis_diagnostic(const grid& g,
                                         const cvector& eigenvalues,
                                         const cvector& b,
                                         const cvector& q);

} // namespace gr::nfdm
