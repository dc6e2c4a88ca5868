// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/linear_algebra.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace gr::nfdm {

using Eigen::MatrixXd;

namespace {

void substitute(const Eigen::Ref<const MatrixXd>& factor, Eigen::Ref<MatrixXd> b)
{
    for (auto column : b.colwise()) {
        factor.triangularView<Eigen::Lower>().solveInPlace(column);
    }
}

} // namespace

MatrixXd times(const MatrixXd& a, const MatrixXd& b) { return a * b; }

MatrixXd mapped_by(const MatrixXd& a, const MatrixXd& c)
{
    return times(times(a, c), a.transpose());
}

bool cholesky(Eigen::Ref<MatrixXd> c)
{
    return Eigen::LLT<Eigen::Ref<MatrixXd>>(c).info() == Eigen::Success;
}

MatrixXd lower_factor(MatrixXd c)
{
    c.diagonal() *= 1 + 1e-10;
    cholesky(c);
    return c.triangularView<Eigen::Lower>();
}

MatrixXd solve_lower(const MatrixXd& factor, MatrixXd b)
{
    substitute(factor, b);
    return b;
}

void solve_factored(const Eigen::Ref<const MatrixXd>& factor, Eigen::Ref<MatrixXd> b)
{
    substitute(factor, b);
    for (auto column : b.colwise()) {
        factor.transpose().triangularView<Eigen::Upper>().solveInPlace(column);
    }
}

MatrixXd least_squares(const MatrixXd& a, const MatrixXd& b, double ridge)
{
    const MatrixXd transposed = a.transpose();
    MatrixXd normal = times(transposed, a);
    normal.diagonal() += ridge * (normal.diagonal() + Eigen::VectorXd::Ones(a.cols()));
    cholesky(normal);
    MatrixXd x = times(transposed, b);
    solve_factored(normal, x);
    return x;
}

eigensystem diagonalise(const MatrixXd& symmetric)
{
    const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(symmetric);
    return { solver.eigenvalues(), solver.eigenvectors() };
}

Eigen::VectorXcd eigenvalues_of(const Eigen::MatrixXcd& square)
{
    return Eigen::ComplexSchur<Eigen::MatrixXcd>(square, false).matrixT().diagonal();
}

} // namespace gr::nfdm
