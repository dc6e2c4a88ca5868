// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signal/labels.h"

#include <gnuradio/nfdm/link.h>

#include <optional>

namespace gr::nfdm {

/*!
 * What the detector chooses between, as it arrives. Times count from the middle of the
 * window, and covariances are in the order of covariance.h.
 */
struct hypothesis {
    multisoliton arriving;   //!< by the ideal evolution
    multisoliton expected;   //!< the mean of what is measured
    matrix<double> receiver; //!< for a receiver noise variance of 1
    matrix<double>
        fixed; //!< from amplifiers, neighbours and a bench's flaws; may be empty

    double covariance(double noise_variance, std::size_t r, std::size_t c) const
    {
        return noise_variance * receiver(r, c) + (fixed.rows() > 0 ? fixed(r, c) : 0);
    }
};

//! What sets one point of a constellation apart, under every hypothesis.
struct point_model {
    cdouble shift; //!< of the mean of ln b
    std::array<double, 2> spread{ 1,
                                  1 }; //!< multiplies the deviations of ln|b| and arg b
};

/*!
 * One hypothesis for each label, in the order of the labels. The covariance depends
 * strongly on the phases of b, so while there are few PSK patterns each is a hypothesis
 * of its own. With many, a symbol is one hypothesis whose phases are free, and its
 * covariance is their average. So it is with the points of constellations.
 */
struct hypothesis_set {
    //! The ideal means, with the covariances of first order.
    hypothesis_set(const alphabet& symbols,
                   const std::optional<link>& fiber,
                   bool with_b);

    //! The ideal means alone, for a file to fill in.
    hypothesis_set(const alphabet& symbols, double z);

    //! Whether a pulse has bits beyond those of its hypothesis.
    bool free_b() const { return label_bits < layout.bits(); }

    //! The values of a pulse.
    std::size_t length() const
    {
        return centred.samples() * all[0].arriving.polarisations;
    }
    //! What a label of a free b adds to the mean of ln b.
    cdouble log_factor(std::size_t k, std::size_t label) const
    {
        return layout.log_factors(k)[label] +
               (points.empty() ? 0 : points[k][label].shift);
    }

    label_layout layout;
    grid centred;           //!< the alphabet's grid, with t = 0 in its middle
    std::size_t label_bits; //!< the leading bits of a pulse, which choose its hypothesis
    std::vector<hypothesis> all;
    std::vector<std::vector<point_model>>
        points;               //!< for each b, if it has a free constellation
    unsigned free_phases = 1; //!< the PSK order, if the phases are free
    bool joint = true;        //!< the covariances cover b
    bool steady_phase;        //!< the carrier phase is known; else only differences count
    bool has_fixed = false;   //!< the hypotheses have that part
    bool ideal_samples = false; //!< only the window has moved the means
    double tail_scale = 1;      //!< what heavy tails suggest that LLRs be multiplied by
    double optimism =
        1; //!< what suits new pulses, over what suits those that it learnt from
};

//! The covariances of first order for one pulse, added to `to` with a weight.
void add_covariances(hypothesis& to,
                     double weight,
                     const grid& centred,
                     const multisoliton& arriving,
                     bool joint,
                     const std::optional<link>& fiber);

//! Makes a covariance that of each arg b less the first; that one's entries become zero.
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

} // namespace gr::nfdm
