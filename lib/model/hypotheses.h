// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signal/labels.h"
#include <gnuradio/nfdm/alphabet.h>
#include <gnuradio/nfdm/link.h>

#include <optional>

namespace gr::nfdm {

/*!
 * What the detector chooses between, as it arrives. Times count from the middle of the
 * window, and covariances are in the order of covariance.h.
 */
struct hypothesis {
    multisoliton arriving;     //!< by the ideal evolution
    multisoliton expected;     //!< the mean of what is measured
    matrix<double> receiver;   //!< for a receiver noise variance of 1
    matrix<double> amplifiers; //!< empty without a link
};

/*!
 * One hypothesis for each label, in the order of the labels. The covariance depends
 * strongly on the phases of b, so while there are few PSK patterns each is a hypothesis
 * of its own. With many, a symbol is one hypothesis whose phases are free, and its
 * covariance is their average.
 */
struct hypothesis_set {
    hypothesis_set(const alphabet& symbols, const std::optional<link>& fiber);

    label_layout layout;
    std::size_t label_bits; //!< the leading bits of a pulse, which choose its hypothesis
    std::vector<hypothesis> all;
    bool joint;               //!< b counts
    unsigned free_phases = 1; //!< the PSK order, if the phases are free
};

} // namespace gr::nfdm
