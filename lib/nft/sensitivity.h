// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/jost_frame.h"
#include "nft/multisoliton.h"
#include "support/coordinates.h"
#include <gnuradio/nfdm/grid.h>

#include <array>

namespace gr::nfdm {

/*!
 * How a small change of the samples moves the discrete spectrum: the Jacobian.
 *
 * At an eigenvalue the left Jost solution phi is a combination of the right ones. A
 * change dq at one time adds r = (dq phi_2, -dq* phi_1) dt to it there, and lambda and b
 * must move so that this stays true. In the terms of jost_frame, with db = size (n dl +
 * orthogonal(n) dm), Cramer's rule gives
 *
 *     d lambda = -first second r . (bound x across) / C
 *     dl       = -r . (slope x across) / C
 *     dm       = first r . (slope x bound) / C.
 *
 * The determinant C is a' but for its sign. It is summed over the window, as the paper's
 * g_k is.
 *
 * Each real coordinate x then obeys dx = Re Sum(row* dq), and the DFTs of those rows
 * are the matrix D of Garcia and Aref: its convolutions are these products.
 */
class sensitivity
{
public:
    //! For a multi-soliton.
    sensitivity(const grid& g, const multisoliton& spectrum, bool joint);

    //! For any pulse with this discrete spectrum: all zero, until set() and finish().
    static sensitivity blank(const grid& g, const multisoliton& spectrum, bool joint)
    {
        return { spectrum, g.samples(), joint };
    }
    bool with_b() const { return d_order.with_b(); }
    void set(std::size_t k, std::size_t sample, const jost_frame& at);
    //! Completes the rows of eigenvalue k, and returns |C| / dt.
    double finish(std::size_t k);

    //! The covariance under noise of unit variance. Colouring uses up the rows.
    matrix<double> covariance(const std::vector<double>& noise_spectrum = {}) &&;

private:
    sensitivity(const multisoliton& spectrum, std::size_t samples, bool joint);
    template <std::size_t Size>
    void set_rows(std::size_t k, std::size_t sample, const jost_frame& at);
    void colour(const std::vector<double>& noise_spectrum);

    coordinates d_order;
    std::size_t d_samples;
    std::size_t d_polarisations;
    bool d_ratio;
    //! How dl and dm move each amplitude's logarithm; not at all where it is -infinity.
    std::vector<std::pair<double, cdouble>> d_levers;
    cvector d_determinants; //!< over 2j
    matrix<cdouble> d_rows; //!< one polarisation after the other
};

//! Refuses a product of samples and eigenvalues whose Jost solutions outgrow memory.
void require_affordable(const grid& g, std::size_t eigenvalues);

//! Gives the logarithms of each b that is zero an infinite variance, in a joint
//! covariance.
matrix<double> with_dark_b(matrix<double> c, const multisoliton& spectrum);

//! total += weight * term
void add_scaled(matrix<double>& total, double weight, const matrix<double>& term);

} // namespace gr::nfdm
