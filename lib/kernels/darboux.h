// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"

#include <gnuradio/nfdm/types.h>

namespace gr::nfdm::kernels {

/*!
 * The samples of a multi-soliton in single precision, one sample to a lane. nft/darboux.h
 * has the method and prepares the arguments.
 *
 * \param mu the eigenvalues times dt, from the highest down
 * \param log_b about the middle of the samples
 * \param weights of stage i at eigenvalue k, in row i
 */
void darboux(std::size_t roots,
             const cfloat* mu,
             const cfloat* log_b,
             const cfloat* weights,
             float dt,
             std::size_t samples,
             cfloat* out);

} // namespace gr::nfdm::kernels
