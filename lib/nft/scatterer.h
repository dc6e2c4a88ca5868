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
    amplitude b(cdouble eigenvalue) const;

    //! The eigenfunction at every sample, to second order and at an arbitrary scale.
    std::vector<spinor> eigenfunction(cdouble eigenvalue) const;

    //! phi exp(j lambda t) and the first psi exp(-j lambda t) at every sample, to second
    //! order.
    std::vector<std::array<spinor, 2>> jost(cdouble lambda) const;

    //! Those at every sample for an eigenvalue, which must be a root, to second order.
    std::vector<jost_frame> frames(cdouble eigenvalue, const amplitude& b) const;

private:
    using states = std::vector<kernels::scatter_state>;
    //! The left Jost solution and then the right ones, as kernels::trace() gives them.
    using solutions = std::vector<states>;

    //! Sums of what the steps leave out; see scattering_step-inl.h.
    struct omitted {
        double alpha = 0;
        double beta = 0;
        double secant = 1;

        cdouble phase(cdouble mu) const { return cdouble(0, 1) * (mu * alpha + beta); }
        cdouble factor(cdouble mu) const { return std::exp(-phase(mu)) / secant; }
    };

    void take_one();
    void take_two();
    solutions trace(cdouble lambda, bool slopes) const;
    //! The true columns of jost_frame's D in the middle of a sample, with their
    //! derivatives by lambda.
    std::array<kernels::scatter_state, 3>
    restored(const solutions& all, cdouble lambda, std::size_t m) const;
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
    std::vector<omitted> d_left;        //!< by each side, up to just before each kick
    std::vector<omitted> d_right;
    omitted d_total;
};

} // namespace gr::nfdm
