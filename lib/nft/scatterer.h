// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/scatter.h"
#include "nft/sensitivity.h"

namespace gr::nfdm {

//! The scattering problem of one sampled pulse, to fourth order in dt.
class scatterer
{
public:
    struct coefficients {
        cdouble a;
        cdouble slope; //!< da / d lambda
    };

    //! \throws std::invalid_argument unless q has finite samples that the grid resolves
    scatterer(const grid& g, const cvector& q, std::size_t polarisations = 1);

    std::size_t polarisations() const { return d_polarisations; }

    //! The length of the window, out to the edges of the outer cells.
    double length() const { return d_dt * static_cast<double>(d_left.size()); }

    std::vector<coefficients> a(const cvector& lambda) const;
    //! b has x and y of each xi together.
    std::pair<cvector, cvector> a_and_b(const std::vector<double>& xi) const;

    //! b at an eigenvalue, by the forward-backward method.
    amplitude b(cdouble eigenvalue) const { return b_and_meeting(eigenvalue).first; }
    //! With it, the sample at which the two solutions met.
    std::pair<amplitude, std::size_t> b_and_meeting(cdouble eigenvalue) const;
    //! In half the steps, where that sample is known.
    amplitude b_at(cdouble eigenvalue, std::size_t sample) const;

    //! The eigenfunction at every sample, to second order and at an arbitrary scale.
    std::vector<spinor> eigenfunction(cdouble eigenvalue) const;

    //! phi exp(j lambda t) and the first psi exp(-j lambda t) at every sample, to second
    //! order, for one polarisation.
    std::vector<std::array<spinor, 2>> jost(cdouble lambda) const;

    //! Fills in the rows of eigenvalue k, which must be a root, to second order. \param n
    //! the direction of its b
    void differentiate(cdouble eigenvalue,
                       const jones& n,
                       std::size_t k,
                       sensitivity& rows) const;

private:
    using solutions = std::vector<kernels::trace_of_states>;

    //! Sums of what the steps leave out; see scattering_step-inl.h.
    struct omitted {
        double alpha = 0;
        double beta = 0;
        double growth = 1; //!< of the power

        cdouble phase(cdouble mu) const { return cdouble(0, 1) * (mu * alpha + beta); }
        //! Times exp(more).
        cdouble factor(cdouble mu, cdouble more = 0) const
        {
            return std::exp(more - phase(mu)) / std::sqrt(growth);
        }
    };

    void take_one();
    void take_two();
    //! The sample up to which the left solution of an eigenvalue is sound, and from which
    //! the right ones are.
    std::size_t meeting(const solutions& all) const;
    solutions trace(cdouble mu, bool slopes = false) const
    {
        return kernels::trace(d_steps, mu, slopes, 0, d_kicks.size());
    }
    //! \param held where `all` holds the sample `at`
    amplitude
    b(const solutions& all, std::size_t held, std::size_t at, cdouble eigenvalue) const;

    //! The right solution that ends in the direction n.
    kernels::scatter_state
    right_along(const solutions& all, std::size_t m, const jones& n) const;
    template <std::size_t Size>
    void set_frames(cdouble eigenvalue,
                    const jones& n,
                    std::size_t k,
                    sensitivity& rows) const;
    //! What a right solution omits.
    omitted right_of(std::size_t m) const
    {
        const omitted& left = d_left[m];
        return d_polarisations > 1 ? omitted{ 0, left.beta - d_total.beta, 1 }
                                   : omitted{ d_total.alpha - left.alpha,
                                              d_total.beta - left.beta,
                                              d_total.growth / left.growth };
    }
    jones_matrix frame_at(std::size_t m) const
    {
        return d_frames.empty() ? jones_matrix() : d_frames[m];
    }
    double time(std::size_t m) const { return d_t_min + d_dt * static_cast<double>(m); }

    double d_t_min;
    double d_dt;
    std::size_t d_polarisations;
    std::vector<jones> d_kicks; //!< q dt
    kernels::scatter_steps d_steps;
    std::vector<jones_matrix> d_frames; //!< that two polarisations' steps are given in
    std::vector<omitted> d_left; //!< by the left solution, up to just before each kick
    omitted d_total;
};

} // namespace gr::nfdm
