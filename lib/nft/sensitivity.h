// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/multisoliton.h"
#include "support/coordinates.h"
#include <gnuradio/nfdm/grid.h>

#include <array>

namespace gr::nfdm {

/*!
 * How a small change of the samples moves the discrete spectrum: the Jacobian.
 *
 * With phi and psi the left and right Jost solutions and a prime for d/d lambda,
 *
 *     d lambda = -1/a' Int(phi_2 psi_2 dq + phi_1 psi_1 dq*) dt
 *     d ln b   = -1/a' Int(w_2 dq + w_1 dq*) dt,    w_i = phi_i' psi_i - phi_i psi_i'.
 *
 * Each real coordinate x then obeys dx = Re Sum(row* dq), and the DFTs of those rows
 * are the matrix D of Garcia and Aref: its convolutions are these products.
 */
class sensitivity
{
public:
    using spinor = std::array<cdouble, 2>;

    //! All zero, until set().
    sensitivity(std::size_t eigenvalues, std::size_t samples, bool joint);
    //! For a multi-soliton.
    sensitivity(const grid& g, const multisoliton& spectrum, bool joint);

    //! Stores -dt/a' times phi_i psi_i, and times w_i, of eigenvalue k at one sample.
    void
    set(std::size_t k, std::size_t sample, const spinor& product, const spinor& twist);

    //! The covariance under noise of unit variance. Colouring uses up the rows.
    matrix<double> covariance(const std::vector<double>& noise_spectrum = {}) &&;

private:
    void colour(const std::vector<double>& noise_spectrum);

    coordinates d_order;
    matrix<cdouble> d_rows;
};

//! Refuses a product of samples and eigenvalues whose Jost solutions outgrow memory.
void require_affordable(const grid& g, std::size_t eigenvalues);

//! total += weight * term
void add_scaled(matrix<double>& total, double weight, const matrix<double>& term);

} // namespace gr::nfdm
