// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/lock_probe.h"
#include "detect/pulse_cutter.h"

namespace gr::nfdm {

//! An error below this share of a pulse's amplitude is 50 dB down, and is left alone.
constexpr double harmless_error = 0.003;

//! A placement of some pulses, and how they read there.
struct lock_result {
    placement at;
    bool locked = true;
    bool moved = false; //!< whether it differs from the placement that was expected
    std::vector<pulse_reading> readings{};
    //! What the gain, the delay and the phase read when they are right.
    sample_mean ideal_gain{}, ideal_delay{}, ideal_phase{};

    //! Whether the carrier phase holds from pulse to pulse, so that it can be followed.
    bool is_coherent() const;
    //! The mean logarithm of the pulses' distances from their decisions.
    double misfit() const;
    //! Whether these pulses leave less of the input unexplained than the other's, by so
    //! many standard errors.
    bool beats(const lock_result& other, double errors) const;

    //! The logarithm of the gain that the mean power shows, if the decisions read
    //! another. Wrong decisions among close eigenvalues hide a change of the launch
    //! power.
    std::optional<double> folded_gain{};
};

/*!
 * Finds the timing, the clock, the gain and the carrier of some held pulses, without a
 * preamble.
 *
 * The placement that is expected stays exactly as it is unless the pulses speak against
 * it, so an ideal stream is not touched. Otherwise the folded power gives the timing and
 * the gain, a search gives the carrier, and the decisions refine them all. \param
 * earliest see fold_power()
 */
lock_result search_lock(lock_probe& probe,
                        pulse_cutter& held,
                        const placement& expected,
                        std::size_t pulses,
                        double earliest);

} // namespace gr::nfdm
