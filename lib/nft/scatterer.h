// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/sensitivity.h"
#include "nft/transfer_tree.h"

namespace gr::nfdm {

//! Solves the Zakharov-Shabat or Manakov scattering problem of one sampled pulse in
//! double precision, to fourth order in dt.
class scatterer
{
public:
    //! Both values are divided by exp(log_scale), since those of a long signal underflow.
    struct coefficients {
        cdouble a;
        cdouble slope; //!< da / d lambda
        cdouble log_scale;

        cdouble log_a() const { return std::log(a) + log_scale; }
    };

    /*!
     * \param focusing if it is false, only a() and a_and_b() may be used
     * \throws std::invalid_argument unless q has finite samples that the grid resolves
     */
    scatterer(const grid& g,
              const cvector& q,
              std::size_t polarisations = 1,
              bool focusing = true);

    std::size_t samples() const { return d_u.size(); }
    std::size_t polarisations() const { return d_polarisations; }

    //! Returns the length of the window, including half a sampling interval at each end.
    double length() const { return d_dt * static_cast<double>(d_left.size()); }

    //! Announces about this many points with Re lambda in a range. If it pays, they are
    //! then interpolated from a transfer_tree. \param off_axis whether some are complex
    void expect(double low, double high, double points, bool off_axis);

    std::vector<coefficients> a(const cvector& lambda) const;
    //! Returns a and b on the real axis. In b, x and y of each xi are adjacent.
    std::pair<cvector, cvector> a_and_b(const std::vector<double>& xi) const;

    //! Returns b at each eigenvalue, by the forward-backward method.
    std::vector<amplitude> b(const cvector& eigenvalues) const;

    multisoliton spectrum_at(const cvector& eigenvalues) const;

    //! Returns the eigenfunction at every sample, to second order and with an arbitrary
    //! scale.
    std::vector<spinor> eigenfunction(cdouble eigenvalue) const;

    //! Returns the Jost solutions phi exp(j lambda t) and psi exp(-j lambda t) at every
    //! sample, to second order. The right solution psi ends in the polarisation n.
    std::vector<std::array<spinor, 2>> jost(cdouble lambda, const jones& n) const;

    /*!
     * Fills in the Jacobian's rows for eigenvalue k, to second order.
     * \param eigenvalue must be a root of a(lambda)
     * \param n the unit Jones vector of its b
     */
    void differentiate(cdouble eigenvalue,
                       const jones& n,
                       std::size_t k,
                       sensitivity& rows) const;

private:
    using solutions = std::vector<kernels::trace_of_states>;

    //! The accumulated scale factors that the steps omit; see scattering_step-inl.h.
    struct omitted {
        double alpha = 0;
        double beta = 0;
        double log_growth = 0; //!< the sum of -ln cos^2 |u|

        cdouble phase(cdouble mu) const { return cdouble(0, 1) * (mu * alpha + beta); }
        cdouble log_factor(cdouble mu) const { return -phase(mu) - log_growth / 2; }
        //! Returns the omitted factor times exp(more).
        cdouble factor(cdouble mu, cdouble more = 0) const
        {
            return std::exp(more + log_factor(mu));
        }
    };

    void take_one();
    void take_two();
    std::vector<kernels::scaled_state> ends(const cvector& lambda,
                                            bool with_slopes) const;
    //! Returns b divided by exp(log_scale), and that logarithm, from the solution after
    //! the last sample.
    std::pair<jones, cdouble> b_of(const kernels::scaled_state& end,
                                   cdouble lambda) const;
    //! Returns the sample up to which an eigenvalue's left solution is numerically valid,
    //! and from which its right solutions are.
    std::size_t meeting(const solutions& all) const;
    solutions trace(cdouble mu, bool slopes = false) const;

    //! Returns the right solution that ends in the polarisation n.
    kernels::scatter_state
    right_along(const solutions& all, std::size_t m, const jones& n) const;
    template <std::size_t Size>
    void set_frames(cdouble eigenvalue,
                    const jones& n,
                    std::size_t k,
                    sensitivity& rows) const;
    //! Returns the factors that a right solution omits at sample m.
    omitted right_of(std::size_t m) const
    {
        const omitted& left = d_left[m];
        return d_polarisations > 1 ? omitted{ 0, left.beta - d_total.beta, 0 }
                                   : omitted{ d_total.alpha - left.alpha,
                                              d_total.beta - left.beta,
                                              d_total.log_growth - left.log_growth };
    }
    jones_matrix frame_at(std::size_t m) const
    {
        return d_frames.empty() ? jones_matrix() : d_frames[m];
    }
    double time(std::size_t m) const { return d_t_min + d_dt * static_cast<double>(m); }

    double d_t_min;
    double d_dt;
    std::size_t d_polarisations;
    std::vector<jones> d_u; //!< u = q dt
    kernels::scatter_steps d_steps;
    //! With two polarisations, the rotating frame in which each step is expressed.
    std::vector<jones_matrix> d_frames;
    //! The factors that the left solution omits up to just before each coupling step.
    std::vector<omitted> d_left;
    omitted d_total;
    std::optional<transfer_tree> d_tree;
};

} // namespace gr::nfdm
