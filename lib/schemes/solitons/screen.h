// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/likelihood.h"

/*!
 * \file
 * Prepares a cheap lower bound on each hypothesis's Mahalanobis distance, with which the
 * likelihood kernel skips unlikely hypotheses.
 */

namespace gr::nfdm {

//! Returns the leading rows and columns of a model's Cholesky factor. An unused reference
//! phase becomes a coordinate of unit variance.
template <class Matrix>
Matrix unpacked_factor(const kernels::gaussian_models::hypothesis& model,
                       std::ptrdiff_t size)
{
    Matrix factor = Matrix::Zero(size, size);
    auto entry = model.factor.begin();
    for (std::ptrdiff_t r = 0; r < size; ++r) {
        for (std::ptrdiff_t c = 0; c <= r; ++c, ++entry) {
            factor(r, c) = r != c ? *entry : *entry > 0 ? 1 / *entry : 1;
        }
    }
    return factor;
}

//! Allocates the bounds if screening is worthwhile. That needs many hypotheses with the
//! same count of eigenvalues, in which the k-th eigenvalues form a cluster of their own.
void plan_screen(kernels::gaussian_models& models);

/*!
 * Computes the bounds from the models' Cholesky factors, without allocating.
 *
 * Let v hold the errors of a pulse from a hypothesis's mean, with the eigenvalues
 * whitened and the phases divided by their standard deviations. Let M be the covariance
 * of v. The squared distance is at least |v|^2 divided by M's largest eigenvalue, which
 * is at most M's largest absolute row sum. A phase error d is bounded by d^2 >= 2 - 2 cos
 * d, which holds however the phase is unwrapped.
 */
void fit_screen(kernels::gaussian_models& models);

} // namespace gr::nfdm
