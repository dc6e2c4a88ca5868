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
     * A complex walk has less than this share of its usual variance about once in 100 000
     * times. A notch that forgets within T of P pulses leaves it 3 T / P.
     */
    static constexpr double bounded_share = 0.1;

    //! A walk of fewer steps is short far more often.
    static constexpr double least_pulses = 16;

    //! Takes the sum of one pulse's raw samples, and that of its decision's waveform.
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
        // Wrong decisions may walk further by chance than the pulses did, so no more than
        // the usual variance counts, unless a line carries most of the steps.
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
