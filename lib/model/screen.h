// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/likelihood.h"

namespace gr::nfdm {

//! Makes room for the bounds of some models, if they are many and their eigenvalues keep
//! to their places.
void plan_screen(kernels::gaussian_models& models);

/*!
 * Works the bounds out from the models' factors, without allocating.
 *
 * Let v hold a pulse's whitened eigenvalues and its phases in deviations, less a
 * hypothesis's means, and M be their covariance. The distance is at least |v|^2 over M's
 * largest eigenvalue, which its largest row sum bounds. A phase error d has d^2 >= 2 - 2
 * cos d at every turn.
 */
void fit_screen(kernels::gaussian_models& models);

} // namespace gr::nfdm
