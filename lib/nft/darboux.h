// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/jost_frame.h"
#include "nft/multisoliton.h"

#include <gnuradio/nfdm/grid.h>

#include <array>

namespace gr::nfdm {

//! Returns the order in which the transform adds eigenvalues: that of decreasing Im
//! lambda, since the opposite order loses all digits by K = 32.
std::vector<std::size_t> darboux_order(const cvector& eigenvalues);

/*!
 * Evaluates a multi-soliton and its Jost solutions at one time by the Darboux transform
 * (Garcia and Aref, ECOC 2018, Algorithm 1), for one or two polarisations.
 *
 * Each auxiliary vector is kept at unit length, since exp(eta t) overflows on wide
 * windows. Crowded eigenvalues lose digits; see crowded_solitons.h.
 */
class darboux
{
public:
    explicit darboux(const multisoliton& spectrum);

    std::size_t polarisations() const { return d_polarisations; }

    //! Adds an offset to the logarithm of each spectral amplitude, in the spectrum's
    //! chart. The offsets replace any earlier ones. This is cheaper than constructing a
    //! new transform, and allocates no memory.
    void set_steps(const cdouble* steps);

    //! The Jost solutions phi exp(j lambda t) and psi exp(-j lambda t) of a pulse to
    //! which the solitons are added, at one eigenvalue and time. With two polarisations,
    //! psi is the right solution that ends along the soliton's b.
    using seed = std::array<spinor, 2>;

    //! Moves to time t and returns q(t). With seeds, it returns what the solitons add to
    //! the seeds' pulse.
    jones move_to(double t, const seed* seeds = nullptr);

    /*!
     * Computes all samples at once with the SIMD kernel, in single or double precision.
     * It allocates no memory. \param steps offsets as for set_steps(), or null for none
     */
    template <class Real>
    void sample(const grid& g, const cdouble* steps, std::complex<Real>* out) const;
    //! Returns whether the solitons are few enough and wide enough for sample().
    bool can_sample(const grid& g) const;

    //! Returns the left Jost solution of eigenvalue k at the current time.
    spinor jost(std::size_t k) const;
    jost_frame frame(std::size_t k, bool with_slope) const;

private:
    struct stage {
        cdouble eigenvalue;
        jones log_b; //!< without the offsets of set_steps()
        amplitude b;
        //! The determinant of the earlier stages' Darboux matrices at this eigenvalue.
        cdouble determinant;
        jost_frame weights{};
        spinor psi{};     //!< the auxiliary vector
        double scale = 1; //!< the factor that normalised psi
    };

    amplitude moved(std::size_t k, const cdouble* steps) const;

    // The following templates work on the first Size components of a spinor.

    //! Applies the Darboux matrix of stage i at the eigenvalue of stage k; see
    //! dressing.h.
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
    //! Row i and column k hold (lambda_i - lambda_i*) / (lambda_k - lambda_i*).
    cvector d_weights;
    std::vector<cfloat> d_single_weights;
    double d_time = 0;
};

} // namespace gr::nfdm
