// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

/*!
 * \file
 * These functions wrap Eigen's products and factorisations. Those templates take seconds
 * to compile, again for each folder and each kind of expression, whereas the wrappers are
 * compiled once.
 */
namespace gr::nfdm {

//! Returns the matrix product a b.
Eigen::MatrixXd times(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b);

//! Returns a c a^T, which is the covariance of a x if x has the covariance c.
Eigen::MatrixXd mapped_by(const Eigen::MatrixXd& a, const Eigen::MatrixXd& c);

//! Replaces the lower triangle by the Cholesky factor, and returns whether the matrix was
//! positive definite. For a small matrix it allocates no memory.
bool cholesky(Eigen::Ref<Eigen::MatrixXd> c);

//! Returns the Cholesky factor of a covariance, which may be singular within rounding.
Eigen::MatrixXd lower_factor(Eigen::MatrixXd c);

//! Returns L^-1 b, where L is the lower triangle of `factor`.
Eigen::MatrixXd solve_lower(const Eigen::MatrixXd& factor, Eigen::MatrixXd b);

//! Replaces b by (L L^T)^-1 b, where L is the lower triangle of `factor`. It allocates no
//! memory.
void solve_factored(const Eigen::Ref<const Eigen::MatrixXd>& factor,
                    Eigen::Ref<Eigen::MatrixXd> b);

//! Returns the x that minimises |a x - b|. A positive `ridge` regularises the problem, so
//! that a may have columns of zeros.
Eigen::MatrixXd
least_squares(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b, double ridge = 0);

struct eigensystem {
    Eigen::VectorXd values; //!< in ascending order
    Eigen::MatrixXd vectors;
};

eigensystem diagonalise(const Eigen::MatrixXd& symmetric);

Eigen::VectorXcd eigenvalues_of(const Eigen::MatrixXcd& square);

} // namespace gr::nfdm
