// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/grid.h>
#include <gnuradio/nfdm/types.h>

/*! \file
 * First-order statistics of the discrete spectrum under additive Gaussian noise.
 *
 * Coordinates are (xi_1..xi_K, eta_1..eta_K) for eigenvalues xi + j eta. With `joint`,
 * (ln|b_1|..ln|b_K|, arg b_1..arg b_K) follow. With two polarisations each b_k there
 * stands for b_x and then b_y; the logarithm of one that is zero has an infinite
 * variance.
 *
 * `noise_variance` is E|n|^2 of one sample of white noise, in one polarisation.
 * A `noise_spectrum` colours
 * it: one power gain for each DFT bin of the grid, in FFT order, so that all ones is
 * white noise. link.h has the covariance after a fibre.
 */

namespace gr::nfdm {

//! The covariance for a multi-soliton, from its exact Jost solutions.
NFDM_API matrix<double> covariance(const grid& g,
                                   const cvector& eigenvalues,
                                   const cvector& b,
                                   double noise_variance,
                                   bool joint = false,
                                   const std::vector<double>& noise_spectrum = {},
                                   std::size_t polarisations = 1);

/*!
 * The covariance for any sampled pulse, from Jost solutions computed numerically.
 * \param eigenvalues eigenvalues of q, as discrete_spectrum() finds them
 */
NFDM_API matrix<double> pulse_covariance(const grid& g,
                                         const cvector& q,
                                         const cvector& eigenvalues,
                                         double noise_variance,
                                         bool joint = false,
                                         const std::vector<double>& noise_spectrum = {},
                                         std::size_t polarisations = 1);

} // namespace gr::nfdm
