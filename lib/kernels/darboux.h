// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include "kernels/tile.h"

#include <gnuradio/nfdm/types.h>

/*!
 * \file
 * This kernel synthesises multi-solitons by the Darboux transform in either precision.
 * nft/darboux.h describes the method and prepares the arguments.
 */

namespace gr::nfdm::kernels {

//! One stage of the Darboux transform.
template <class Real>
struct darboux_stage {
    std::complex<Real> mu;    //!< the eigenvalue times dt
    std::complex<Real> log_b; //!< ln b, with the time origin at the window's centre
    //! The unit Jones vector of b, for two polarisations.
    std::array<std::complex<Real>, 2> direction;
};

/*!
 * Computes the samples of a multi-soliton, with one sample in each SIMD lane.
 * \param stages one for each eigenvalue, in order of decreasing Im lambda
 * \param weights a matrix whose row i holds the weight of stage i at each eigenvalue
 */
template <class Real>
using darboux_kernel = kernel<void(std::size_t roots,
                                   const darboux_stage<Real>* stages,
                                   const std::complex<Real>* weights,
                                   Real dt,
                                   std::size_t samples,
                                   std::size_t polarisations,
                                   std::complex<Real>* out)>;
extern darboux_kernel<float> darboux;
extern darboux_kernel<double> darboux_double;

} // namespace gr::nfdm::kernels
