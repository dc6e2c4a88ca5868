// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/jones.h"
#include "kernels/coordinates.h"
#include "kernels/tile.h"

#include <gnuradio/nfdm/types.h>

#include <boost/container/static_vector.hpp>

/*!
 * \file
 * These types hold the discrete spectrum of a multi-soliton: its eigenvalues and their
 * spectral amplitudes b.
 */

namespace gr::nfdm {

//! Holds a value for each eigenvalue or b without allocating. Clearing an array of the
//! greatest size would take a third of a short pulse's synthesis.
template <class Value>
using per_root = boost::container::static_vector<Value, kernels::max_roots>;

//! A warning is given if the window cuts off more than this fraction of a soliton's
//! energy.
constexpr double cut_off_share = 2e-3;

//! One eigenvalue's b, stored as exp(log) times a Jones vector of unit length.
struct amplitude {
    //! Builds an amplitude from ln b of each polarisation.
    static amplitude of(const cdouble* log_b, std::size_t polarisations);
    cdouble log_b(std::size_t polarisation) const
    {
        return log + std::log(direction[polarisation]);
    }

    cdouble log;
    jones direction{ 1.0, 0.0 };
};

//! Adds `step` to one of the two logarithms that represent an eigenvalue's b in a chart,
//! and updates ln b_x and ln b_y to match.
void add_in_chart(chart view, std::size_t which, cdouble step, cdouble* log_b);

//! Converts a chart's two logarithms to ln b_x and ln b_y.
jones from_chart(chart view, const jones& logs);

//! A validated discrete spectrum. It stores ln b, since b overflows when a pulse moves
//! far. With two polarisations, x and y of each eigenvalue are adjacent, and one of the
//! two logarithms may be -infinity.
struct multisoliton {
    multisoliton() = default;
    /*!
     * \throws std::invalid_argument if no pulse has this spectrum
     */
    multisoliton(const cvector& lambda,
                 const cvector& b,
                 std::size_t count_of_polarisations = 1);

    std::size_t size() const { return eigenvalues.size(); }
    amplitude b(std::size_t k) const
    {
        return amplitude::of(&log_b[k * polarisations], polarisations);
    }

    // The following members express b in the chart `view`.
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
    //! Returns whether the logarithm at this place changes when both polarisations of its
    //! eigenvalue's b are multiplied by a common factor.
    bool follows_size(std::size_t place) const
    {
        return view != chart::ratio || place % 2 == 0;
    }

    //! Returns the spectrum after a normalised distance z of ideal fibre, which
    //! multiplies b by exp(4j lambda^2 z).
    multisoliton evolved(double z) const;
    //! Returns the same pulse on a time axis whose zero is at `origin`.
    multisoliton seen_from(double origin) const;

    //! Returns the time interval outside which each soliton has at most the fraction
    //! `lost_share` of its energy.
    std::pair<double, double> extent(double lost_share) const;

    cvector eigenvalues;
    cvector log_b;
    std::size_t polarisations = 1;
    chart view = chart::axes;
};

//! The limit on a multi-soliton's eigenvalues. The cost of each sample grows as their
//! square.
constexpr std::size_t most_solitons = 512;

//! Refuses eigenvalues that are not finite, distinct and above the real axis.
void require_eigenvalues(const cvector& eigenvalues,
                         const char* name = "eigenvalues",
                         std::size_t most = most_solitons);

//! Refuses amplitudes unless there is a finite value for each eigenvalue and
//! polarisation, and each eigenvalue has one that is not zero.
void require_amplitudes(const char* name,
                        const cvector& values,
                        std::size_t count,
                        std::size_t polarisations = 1);

//! Refuses any other number of amplitudes than one for each eigenvalue and polarisation.
void require_count(const char* name,
                   std::size_t values,
                   std::size_t count,
                   std::size_t polarisations);

//! Returns the Blaschke factor that one eigenvalue contributes to a(lambda).
inline cdouble blaschke(cdouble lambda, cdouble eigenvalue)
{
    return (lambda - eigenvalue) / (lambda - std::conj(eigenvalue));
}

//! Returns the energy of a multi-soliton, 4 Sum Im lambda.
inline double discrete_energy(const cvector& eigenvalues)
{
    return 4 * std::accumulate(eigenvalues.begin(), eigenvalues.end(), cdouble()).imag();
}

//! Returns a'(lambda_k) of a multi-soliton.
cdouble a_slope(const cvector& eigenvalues, std::size_t k);

} // namespace gr::nfdm
