// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/coordinates.h"
#include "support/jones.h"

#include <gnuradio/nfdm/types.h>

namespace gr::nfdm {

//! A window that loses more than this share of a soliton's energy earns a warning.
constexpr double cut_off_share = 2e-3;

//! One eigenvalue's b, as exp(log) times a direction of unit length.
struct amplitude {
    //! From ln b of each polarisation.
    static amplitude of(const cdouble* log_b, std::size_t polarisations);
    cdouble log_b(std::size_t polarisation) const
    {
        return log + std::log(direction[polarisation]);
    }

    cdouble log;
    jones direction{ 1.0, 0.0 };
};

//! Adds `step` to one of the two logarithms that a chart makes of an eigenvalue's ln b.
void add_in_chart(chart view, std::size_t which, cdouble step, cdouble* log_b);

//! Turns a chart's two logarithms into ln b_x and ln b_y.
jones from_chart(chart view, const jones& logs);

/*!
 * A checked discrete spectrum. It holds ln b, since b overflows when a pulse moves far.
 * With two polarisations x and y of each eigenvalue stand together, and one may be
 * -infinity.
 */
struct multisoliton {
    multisoliton() = default;
    //! \throws std::invalid_argument for a spectrum that no pulse has.
    multisoliton(const cvector& lambda,
                 const cvector& b,
                 std::size_t count_of_polarisations = 1);

    std::size_t size() const { return eigenvalues.size(); }
    amplitude b(std::size_t k) const
    {
        return amplitude::of(&log_b[k * polarisations], polarisations);
    }
    void set_b(std::size_t k, const amplitude& value);

    // These see b through the chart.
    coordinates order(bool with_b = true) const
    {
        return { size(), with_b, polarisations };
    }
    double coordinate(part which, std::size_t place) const;
    void add_to(part which, std::size_t place, double step);
    void add_to_b(std::size_t place, cdouble step)
    {
        add_in_chart(
            view, place % polarisations, step, &log_b[place - place % polarisations]);
    }
    //! Whether an amplitude's logarithm moves when all of its eigenvalue's b is
    //! multiplied.
    bool follows_size(std::size_t place) const
    {
        return view != chart::ratio || place % 2 == 0;
    }

    //! The pulse after a normalised distance z of ideal fibre: b exp(4j lambda^2 z).
    multisoliton evolved(double z) const;
    //! The same pulse on a time axis whose zero is at `origin`.
    multisoliton seen_from(double origin) const;

    //! The times outside of which each soliton has at most this share of its energy.
    std::pair<double, double> extent(double lost_share) const;

    cvector eigenvalues;
    cvector log_b;
    std::size_t polarisations = 1;
    chart view = chart::axes;
};

//! Refuses eigenvalues that are not finite, distinct and above the real axis.
void require_eigenvalues(const cvector& eigenvalues, const char* name = "eigenvalues");

//! Refuses anything but a finite value for each eigenvalue and polarisation, not all of
//! them zero.
void require_amplitudes(const char* name,
                        const cvector& values,
                        std::size_t count,
                        std::size_t polarisations = 1);

//! One eigenvalue's factor of a(lambda).
inline cdouble blaschke(cdouble lambda, cdouble eigenvalue)
{
    return (lambda - eigenvalue) / (lambda - std::conj(eigenvalue));
}

//! a'(lambda_k) of a multi-soliton.
cdouble a_slope(const cvector& eigenvalues, std::size_t k);

} // namespace gr::nfdm
