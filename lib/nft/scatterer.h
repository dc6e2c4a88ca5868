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
    scatterer(const grid& g, const cvector& q);

    //! The length of the window, out to the edges of the outer cells.
    double length() const { return d_dt * static_cast<double>(d_steps.size()); }

    std::vector<coefficients> a(const cvector& lambda) const;
    std::pair<cvector, cvector> a_and_b(const std::vector<double>& xi) const;

    //! ln b at an eigenvalue, by the forward-backward method.
    cdouble log_b(cdouble eigenvalue) const;

    //! The eigenfunction at every sample, to second order and at an arbitrary scale.
    std::vector<sensitivity::spinor> eigenfunction(cdouble eigenvalue) const;

    //! phi exp(j lambda t) and psi exp(-j lambda t) at every sample, to second order.
    std::vector<std::array<sensitivity::spinor, 2>> jost(cdouble lambda) const;

    //! Fills in the rows of eigenvalue k, which must be a root, to second order.
    void differentiate(cdouble eigenvalue, std::size_t k, sensitivity& out) const;

private:
    using states = std::vector<kernels::scatter_state>;
    struct match;

    //! Sums of what the steps leave out; see scattering_step-inl.h.
    struct omitted {
        double alpha = 0;
        double beta = 0;
        double secant = 1;

        void add(const kernels::scatter_step& step);
        cdouble phase(cdouble mu) const { return cdouble(0, 1) * (mu * alpha + beta); }
    };

    //! Both Jost solutions at every sample, and where they agree best.
    match match_at(cdouble eigenvalue) const;
    double time(std::size_t m) const { return d_t_min + d_dt * static_cast<double>(m); }

    double d_t_min;
    double d_dt;
    std::vector<kernels::scatter_step> d_steps;
    omitted d_total;
};

} // namespace gr::nfdm
