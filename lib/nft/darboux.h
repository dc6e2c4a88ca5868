// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/jost_frame.h"
#include "nft/multisoliton.h"

#include <gnuradio/nfdm/grid.h>

#include <array>

namespace gr::nfdm {

/*!
 * The Darboux transform at one time (Garcia and Aref, ECOC 2018, Algorithm 1), for one or
 * two polarisations.
 *
 * Two things make it stable. Eigenvalues are added from the highest down: the other
 * order loses all digits by K = 32. And each auxiliary vector is kept at unit length,
 * since exp(eta t) overflows on wide windows.
 */
class darboux
{
public:
    explicit darboux(const multisoliton& spectrum);

    std::size_t polarisations() const { return d_polarisations; }

    //! Adds a step to each amplitude's logarithm, in the spectrum's chart and in place of
    //! earlier ones. It is cheaper than a new transform, and allocates nothing.
    void set_steps(const cdouble* steps);

    //! Another pulse's phi exp(j lambda t) and psi exp(-j lambda t), at one eigenvalue
    //! and time, in one polarisation.
    using seed = std::array<spinor, 2>;

    //! Moves to time t and returns q(t), or what it adds to the pulse of these seeds.
    jones move_to(double t, const seed* seeds = nullptr);

    //! All samples at once, by the vector kernel in single precision. It allocates
    //! nothing. \param steps as for set_steps(); null for none
    void sample(const grid& g, const cdouble* steps, cfloat* out) const;

    //! The left Jost solution of eigenvalue k at the current time.
    spinor jost(std::size_t k) const;
    jost_frame frame(std::size_t k, bool with_slope) const;

private:
    struct stage {
        cdouble eigenvalue;
        jones log_b; //!< as it was given
        amplitude b;
        cdouble determinant; //!< of the earlier stages' factors at this eigenvalue
        jost_frame weights{};
        spinor psi{};     //!< the auxiliary vector
        double scale = 1; //!< that made it of unit length
    };

    amplitude moved(std::size_t k, const cdouble* steps) const;

    // These work on the first Size components.
    template <std::size_t Size>
    jones add_solitons();
    //! The factor of stage i at the eigenvalue of stage k is 1 - weight P_i, where P_i
    //! projects on its auxiliary vector. It returns weight P_i v as a multiple of that.
    template <std::size_t Size>
    cdouble dress(std::size_t i, std::size_t k, spinor& v) const;
    template <std::size_t Size>
    spinor bound(std::size_t own) const;
    template <std::size_t Size>
    void fill(std::size_t own, bool with_slope, jost_frame& made) const;

    std::size_t d_polarisations;
    chart d_view;
    std::vector<stage> d_stages;
    std::vector<std::size_t> d_stage_of;
    cvector d_weights; //!< (lambda_i - lambda_i*) / (lambda_k - lambda_i*), row i
    std::vector<cfloat> d_single_weights;
    double d_time = 0;
};

} // namespace gr::nfdm
