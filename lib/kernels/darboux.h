// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"

#include <gnuradio/nfdm/types.h>

namespace gr::nfdm::kernels {

//! One stage of the Darboux transform.
struct darboux_stage {
    cfloat mu;                       //!< the eigenvalue times dt
    cfloat log_b;                    //!< about the middle of the samples
    std::array<cfloat, 2> direction; //!< of b, with two polarisations
};

/*!
 * The samples of a multi-soliton in single precision, one sample to a lane. nft/darboux.h
 * has the method and prepares the arguments.
 *
 * \param stages from the highest eigenvalue down
 * \param weights of stage i at eigenvalue k, in row i
 */
void darboux(std::size_t roots,
             const darboux_stage* stages,
             const cfloat* weights,
             float dt,
             std::size_t samples,
             std::size_t polarisations,
             cfloat* out);

} // namespace gr::nfdm::kernels
