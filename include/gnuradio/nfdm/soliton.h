// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/grid.h>
#include <gnuradio/nfdm/types.h>

/*! \file
 * Multi-soliton pulses from their discrete spectrum, by the Darboux transform
 * (Garcia and Aref, ECOC 2018, Algorithm 1).
 *
 * Eigenvalues are distinct and lie above the real axis; there is one non-zero b for
 * each. Anything else throws std::invalid_argument.
 *
 * With two polarisations, x and y stand together for each b and each sample. One of an
 * eigenvalue's two b may then be zero.
 */

namespace gr::nfdm {

//! The norming constants b of the multi-soliton with residues Q_d = b / a'(lambda).
NFDM_API cvector b_from_qd(const cvector& eigenvalues,
                           const cvector& qd,
                           std::size_t polarisations = 1);

//! The inverse of b_from_qd().
NFDM_API cvector qd_from_b(const cvector& eigenvalues,
                           const cvector& b,
                           std::size_t polarisations = 1);

//! The pulse q(t) on the grid.
NFDM_API cvector synthesize(const grid& g,
                            const cvector& eigenvalues,
                            const cvector& b,
                            std::size_t polarisations = 1);

//! The Jost solutions on the grid: rows 2k and 2k + 1 hold v_1 and v_2 of eigenvalue k.
//! With two polarisations each has three rows.
NFDM_API matrix<cdouble> jost(const grid& g,
                              const cvector& eigenvalues,
                              const cvector& b,
                              std::size_t polarisations = 1);

} // namespace gr::nfdm
