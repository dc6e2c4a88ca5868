// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <algorithm>

namespace gr::nfdm {

/*!
 * Finds a notch at DC that is too narrow for the equaliser to resolve.
 *
 * The running sum of the pulses' samples is a random walk, or grows steadily where a line
 * of their spectrum lies at DC. Behind a notch it stays bounded, whatever the alphabet.
 */
class dc_walk
{
public:
    /*!
     * A complex random walk has less than this fraction of its expected variance about
     * once in 100 trials, and the walk of the decisions then stays as close. Over P
     * pulses, a notch with a time constant of T pulses leaves the fraction 3 T / P.
     */
    static constexpr double bounded_share = 0.2;

    //! With fewer steps than this, a walk stays near its start by chance far more often.
    static constexpr double least_pulses = 16;

    //! Adds a step, given the sum of one pulse's raw samples and the sum of its decided
    //! waveform.
    void add(cdouble raw, cdouble decided)
    {
        d_raw.add(raw);
        d_decided.add(decided);
        d_step_power += std::norm(decided);
        d_pulses += 1;
    }

    bool bounded() const
    {
        if (d_pulses < least_pulses) {
            return false;
        }
        // The walk of wrong decisions may by chance go further than that of the true
        // pulses. So the reference is capped at the expected variance of a random walk,
        // unless a spectral line at DC dominates the steps.
        const bool line = std::norm(d_decided.place) > d_pulses * d_step_power / 2;
        const double own = d_decided.variance(d_pulses);
        return d_raw.variance(d_pulses) <
               bounded_share * (line ? own : std::min(own, d_step_power / 6));
    }

private:
    struct walk {
        cdouble place;
        cdouble sum;
        double power = 0;

        void add(cdouble step)
        {
            place += step;
            sum += place;
            power += std::norm(place);
        }
        double variance(double steps) const
        {
            return power / steps - std::norm(sum / steps);
        }
    };

    walk d_raw;
    walk d_decided;
    double d_step_power = 0;
    double d_pulses = 0;
};

} // namespace gr::nfdm
