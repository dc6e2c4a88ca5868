// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/calibration.h"
#include "schemes/solitons/label_layout.h"

#include <gnuradio/nfdm/link.h>

#include <optional>

/*!
 * \file
 * Holds the Gaussian statistics of the received discrete spectrum for each symbol that
 * the soliton detector can decide on.
 */

namespace gr::nfdm {

/*!
 * The statistics of one candidate symbol at the receiver. Time is measured from the
 * middle of the window, and covariances are in the order of covariance.h.
 */
struct hypothesis {
    multisoliton arriving;   //!< the spectrum after an ideal fibre
    multisoliton expected;   //!< the mean of the measured spectrum
    matrix<double> receiver; //!< the covariance for a receiver noise variance of 1
    //! The covariance that does not depend on the receiver's noise. It comes from
    //! amplifiers, neighbouring pulses and hardware impairments, and may be empty.
    matrix<double> fixed;

    double covariance(double noise_variance, std::size_t r, std::size_t c) const
    {
        return noise_variance * receiver(r, c) + (fixed.rows() > 0 ? fixed(r, c) : 0);
    }
};

//! The corrections for one constellation point, which apply under every hypothesis.
struct point_model {
    cdouble shift; //!< added to the mean of ln b
    //! Factors on the hypothesis's standard deviations of ln|b| and arg b, which are
    //! conditioned on the coordinates that are decided earlier.
    std::array<double, 2> spread{ 1, 1 };
};

/*!
 * All the hypotheses of an alphabet, in the order of their labels.
 *
 * The covariance depends strongly on the phases of b, so it is best for each pattern of b
 * to be a hypothesis of its own, but their count grows exponentially. Where they are too
 * many, b is called free. A hypothesis is then a symbol, with its covariance averaged
 * over the patterns, and the PSK phases or the constellation points are decided one by
 * one.
 */
struct hypothesis_set {
    //! Computes the ideal means, and the covariances of first-order perturbation theory.
    hypothesis_set(const alphabet& symbols,
                   const std::optional<link>& fiber,
                   bool with_b);

    //! Computes only the ideal means. The rest is then read from a model file.
    hypothesis_set(const alphabet& symbols, double z);

    //! Returns whether b is decided separately, from bits that follow the hypothesis's.
    bool free_b() const { return label_bits < layout.bits(); }

    //! The PSK order if b is free and carries PSK, and otherwise 1.
    unsigned free_phases() const
    {
        return free_b() && points.empty() ? layout.log_factors(0).size() : 1;
    }

    //! Returns the count of complex values in a pulse.
    std::size_t length() const
    {
        return centred.samples() * all[0].arriving.polarisations;
    }
    //! Returns what a point adds to the mean of ln b of the free amplitude k.
    cdouble log_factor(std::size_t k, std::size_t label) const
    {
        return layout.log_factors(k)[label] +
               (points.empty() ? 0 : points[k][label].shift);
    }

    label_layout layout;
    grid centred;           //!< the alphabet's grid, with t = 0 in its middle
    std::size_t label_bits; //!< the leading bits of a pulse, which choose its hypothesis
    std::vector<hypothesis> all;
    //! The model of each point of each b. It is empty unless b is free and carries
    //! constellations.
    std::vector<std::vector<point_model>> points;
    //! Whether the covariances cover b as well as the eigenvalues.
    bool joint = true;
    //! Whether the carrier phase is known. If it is not, only differences of arg b count.
    bool steady_phase;
    //! Whether the means differ from the ideal ones only through truncation by the
    //! window, so that the ideal waveforms still match the samples.
    bool ideal_samples = false;
    llr_correction llrs;
};

//! Adds the first-order covariances of one pulse to `to`, multiplied by `weight`.
void add_covariances(hypothesis& to,
                     double weight,
                     const grid& centred,
                     const multisoliton& arriving,
                     bool joint,
                     const std::optional<link>& fiber,
                     std::size_t stride = 1,
                     std::size_t offset = 0);

//! Transforms a covariance so that each arg b is measured relative to the first. The
//! first phase's row and column become zero.
template <class Matrix>
void make_phases_relative(Matrix& c, const coordinates& order)
{
    const std::size_t first = order.index(part::arg_b, 0);
    for (const bool columns : { false, true }) {
        for (std::size_t i = 0; i < order.size(); ++i) {
            for (std::size_t k = order.amplitudes(); k-- > 0;) {
                const std::size_t own = order.index(part::arg_b, k);
                (columns ? c(i, own) : c(own, i)) -= columns ? c(i, first) : c(first, i);
            }
        }
    }
}

//! Measures a received pulse's discrete spectrum by Newton's method, starting from
//! `guess`. The result is empty if an eigenvalue is not found or a value is not finite.
std::optional<multisoliton>
measure_near(const grid& centred, const cfloat* x, const multisoliton& guess);

//! Returns each coordinate of `a` minus that of `b`, in the order of covariance.h.
std::vector<double>
displacement(const multisoliton& a, const multisoliton& b, bool with_b = true);

} // namespace gr::nfdm
