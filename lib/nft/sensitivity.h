// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/coordinates.h"
#include "nft/jost_frame.h"
#include "nft/multisoliton.h"
#include <gnuradio/nfdm/grid.h>

#include <array>

namespace gr::nfdm {

class scatterer;

/*!
 * The Jacobian of the discrete spectrum with respect to the samples, from which the
 * first-order noise covariance follows.
 *
 * At an eigenvalue, the left Jost solution phi is a linear combination of the right ones.
 * A perturbation dq at one time adds r = (dq phi_2, -dq* phi_1) dt to it there, and
 * lambda and b must change so that it remains such a combination. Use the notation of
 * jost_frame, and write b = beta n and db = beta (n dl + orthogonal(n) dm). Cramer's rule
 * then gives
 *
 *     d lambda = -first second r . (bound x across) / C
 *     dl       = -r . (slope x across) / C
 *     dm       = first r . (slope x bound) / C.
 *
 * The determinant C equals a' up to its sign. It is computed as a sum over the window,
 * like g_k in Garcia and Aref (ECOC 2018).
 *
 * Each real coordinate x then obeys dx = Re Sum(row* dq). The DFTs of these rows form
 * that paper's matrix D, whose convolutions are products here.
 */
class sensitivity
{
public:
    //! Computes the Jacobian of a multi-soliton.
    sensitivity(const grid& g, const multisoliton& spectrum, bool joint);

    //! Computes the Jacobian of any pulse to second order in dt.
    //! \param roots those of a(lambda) on the pulse's own grid
    static sensitivity
    of_pulse(const scatterer& pulse, const multisoliton& roots, bool joint);

    //! Makes a Jacobian of zeros for any pulse with this discrete spectrum, to be filled
    //! in by set() and finish().
    sensitivity(const multisoliton& spectrum, std::size_t samples, bool joint);
    bool with_b() const { return d_order.with_b(); }
    void set(std::size_t k, std::size_t sample, const jost_frame& at);
    //! Completes the rows of eigenvalue k, and returns |C| / dt.
    double finish(std::size_t k);

    //! Returns the rows. With two polarisations, each holds x and then y.
    const matrix<cdouble>& rows() const { return d_rows; }

    //! Returns the covariance in noise of this variance. A noise spectrum is applied to
    //! the rows in place, so the object cannot be used again.
    matrix<double> covariance(double variance = 1,
                              const std::vector<double>& noise_spectrum = {}) &&;

private:
    template <std::size_t Size>
    void set_rows(std::size_t k, std::size_t sample, const jost_frame& at);
    void colour(const std::vector<double>& noise_spectrum);

    coordinates d_order;
    std::size_t d_samples;
    std::size_t d_polarisations;
    bool d_ratio;
    //! The derivatives of each amplitude's logarithm by l and m. Both are zero where the
    //! logarithm is -infinity.
    std::vector<std::pair<double, cdouble>> d_gains;
    cvector d_determinants; //!< C / (2j dt) of each eigenvalue, up to its sign
    matrix<cdouble> d_rows; //!< each row holds one polarisation after the other
};

//! Refuses a product of samples and eigenvalues whose Jost solutions would need too much
//! memory.
void require_affordable(const grid& g, std::size_t eigenvalues);

//! In a joint covariance, gives an infinite variance to ln|b| and arg b of each unused
//! polarisation, where b is zero.
matrix<double> with_unused_b(matrix<double> c, const multisoliton& spectrum);

//! total += weight * term
void add_scaled(matrix<double>& total, double weight, const matrix<double>& term);

} // namespace gr::nfdm
