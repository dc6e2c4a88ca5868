// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

//! \file Eigen's products and factorisations take seconds to compile, anew for each
//! folder and each kind of expression. Here that happens once.
namespace gr::nfdm {

//! a b
Eigen::MatrixXd times(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b);

//! a c a^T: the covariance of a x, where x has the covariance c.
Eigen::MatrixXd mapped_by(const Eigen::MatrixXd& a, const Eigen::MatrixXd& c);

//! Turns the lower triangle into that of the Cholesky factor, and returns whether there
//! is one. A small matrix allocates nothing.
bool cholesky(Eigen::Ref<Eigen::MatrixXd> c);

//! The Cholesky factor of a covariance, which may be singular to rounding.
Eigen::MatrixXd lower_factor(Eigen::MatrixXd c);

//! L^-1 b, where L is the lower triangle of `factor`.
Eigen::MatrixXd solve_lower(const Eigen::MatrixXd& factor, Eigen::MatrixXd b);

//! Turns b into (L L^T)^-1 b, without allocating.
void solve_factored(const Eigen::Ref<const Eigen::MatrixXd>& factor,
                    Eigen::Ref<Eigen::MatrixXd> b);

//! The x that brings a x nearest to b. A ridge allows columns of zeros.
Eigen::MatrixXd
least_squares(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b, double ridge = 0);

struct eigensystem {
    Eigen::VectorXd values; //!< rising
    Eigen::MatrixXd vectors;
};

eigensystem diagonalise(const Eigen::MatrixXd& symmetric);

} // namespace gr::nfdm
