// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/lock_probe.h"
#include "detect/pulse_cutter.h"

namespace gr::nfdm {

//! What the power of some pulses tells without any decision.
struct folded_power {
    placement best;
    double delay_error = 0; //!< the standard error of its start
    //! The squared gain that each pulse shows at the best placement, and at the one
    //! given. Both are relative to that given.
    sample_mean at_best, at_given;
};

/*!
 * Folds the power of a stream over the pulse period, and correlates it with the scheme's
 * profile.
 *
 * The position of the peak is the timing, and its height the squared gain. The profile
 * has no mean, so noise and tones do not count. \param earliest the pulses are looked for
 * from this share of a period before the given start, to a period later
 */
folded_power fold_power(pulse_cutter& held,
                        const std::vector<double>& profile,
                        std::size_t polarisations,
                        const placement& given,
                        std::size_t pulses,
                        double earliest);

} // namespace gr::nfdm
