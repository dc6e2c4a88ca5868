// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/multisoliton.h"

#include <gnuradio/nfdm/grid.h>

#include <array>

namespace gr::nfdm {

/*!
 * The Darboux transform at one time (Garcia and Aref, ECOC 2018, Algorithm 1).
 *
 * Two things make it stable. Eigenvalues are added from the highest down: the other
 * order loses all digits by K = 32. And each auxiliary vector is kept at unit length
 * with its logarithmic scale beside it, since exp(eta t) overflows on wide windows.
 */
class darboux
{
public:
    using spinor = std::array<cdouble, 2>;

    explicit darboux(const multisoliton& spectrum);

    //! Replaces ln b_k; cheaper than a new transform, and it allocates nothing.
    void set_log_b(std::size_t k, cdouble log_b)
    {
        d_stages[d_stage_of[k]].log_b = log_b;
    }

    //! Another pulse's phi exp(j lambda t) and psi exp(-j lambda t), at one eigenvalue
    //! and time.
    using seed = std::array<spinor, 2>;

    //! Moves to time t and returns q(t), or what it adds to the pulse of these seeds.
    cdouble move_to(double t, const seed* seeds = nullptr);

    /*!
     * All samples at once, by the vector kernel in single precision. It allocates
     * nothing. \param log_factors one for each eigenvalue, added to its ln b
     */
    void sample(const grid& g, const cdouble* log_factors, cfloat* out) const;

    //! The Jost solution of eigenvalue k at the current time, times exp(log_factor).
    spinor jost(std::size_t k, cdouble log_factor = 0) const;

    /*!
     * phi_i' psi_i - phi_i psi_i' at eigenvalue k and the current time, where phi and psi
     * are the left and right Jost solutions and the prime is d/d lambda.
     */
    spinor jost_twist(std::size_t k) const;

private:
    struct stage {
        cdouble eigenvalue;
        cdouble log_b;
        cdouble log_constant; //!< ln(C / b), with the factors 1 / (lambda - lambda_i*) in
                              //!< dress()
        spinor psi;           //!< the auxiliary vector
        cdouble log_scale;    //!< ln of what psi was divided by at the start
        double length = 1;    //!< what it was divided by when its turn came
    };

    //! P_i v, where P_i projects on the auxiliary vector of stage i.
    spinor project(std::size_t i, const spinor& v) const;
    //! The factor of stage i at the eigenvalue of stage k: (1 - weight P_i) v.
    spinor dress(std::size_t i, std::size_t k, const spinor& v) const;

    std::vector<stage> d_stages;
    std::vector<std::size_t> d_stage_of;
    cvector d_weights; //!< (lambda_i - lambda_i*) / (lambda_k - lambda_i*), row i
    std::vector<cfloat> d_single_weights;
    double d_time = 0;
};

} // namespace gr::nfdm
