// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/coordinates.h"

#include <gnuradio/nfdm/types.h>

namespace gr::nfdm {

//! A window that loses more than this share of a soliton's energy earns a warning.
constexpr double cut_off_share = 2e-3;

//! A checked discrete spectrum. It holds ln b, since b overflows when a pulse moves far.
struct multisoliton {
    multisoliton() = default;
    //! \throws std::invalid_argument for a spectrum that no pulse has.
    multisoliton(const cvector& lambda, const cvector& b);

    std::size_t size() const { return eigenvalues.size(); }

    double coordinate(part which, std::size_t k) const
    {
        const cdouble z =
            which == part::xi || which == part::eta ? eigenvalues[k] : log_b[k];
        return which == part::xi || which == part::log_abs_b ? z.real() : z.imag();
    }

    void add_to(part which, std::size_t k, double step)
    {
        (which == part::xi || which == part::eta ? eigenvalues[k] : log_b[k]) +=
            which == part::xi || which == part::log_abs_b ? cdouble(step, 0)
                                                          : cdouble(0, step);
    }

    //! The pulse after a normalised distance z of ideal fibre: b exp(4j lambda^2 z).
    multisoliton evolved(double z) const;
    //! The same pulse on a time axis whose zero is at `origin`.
    multisoliton seen_from(double origin) const;

    //! The times outside of which each soliton has at most this share of its energy.
    std::pair<double, double> extent(double lost_share) const;

    cvector eigenvalues;
    cvector log_b;
};

//! Refuses eigenvalues that are not finite, distinct and above the real axis.
void require_eigenvalues(const cvector& eigenvalues, const char* name = "eigenvalues");

//! Refuses anything but one finite, non-zero value for each eigenvalue.
void require_amplitudes(const char* name, const cvector& values, std::size_t count);

//! One eigenvalue's factor of a(lambda).
inline cdouble blaschke(cdouble lambda, cdouble eigenvalue)
{
    return (lambda - eigenvalue) / (lambda - std::conj(eigenvalue));
}

//! a'(lambda_k) of a multi-soliton.
cdouble a_slope(const cvector& eigenvalues, std::size_t k);

} // namespace gr::nfdm
