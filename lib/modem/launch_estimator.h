// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/expected_burst.h"

#include <deque>
#include <map>

namespace gr::nfdm {

/*!
 * Estimates the error of the launch power from received preambles.
 *
 * A receiver's gain is unknown, so the power shows only through the Kerr effect, which
 * changes the pulses' shapes and their phases relative to each other. The preamble is
 * therefore simulated over the link at several powers, and the received one is fitted to
 * these by the Gauss-Newton method. Each of its segments has a gain and a phase of its
 * own. The fit also allows for a filter on I and Q, whose roll-off would otherwise look
 * like a lower power.
 */
class launch_estimator
{
public:
    //! The estimate is limited to this many decibels to either side.
    static constexpr double range_db = 3;
    //! The estimate is the mean over this many preambles, unless the power has changed in
    //! between.
    static constexpr std::size_t memory = 32;

    struct estimate {
        double db;
        double deviation; //!< its standard deviation
    };

    //! \param nominal the model at the right power, whose link must be affordable to
    //! simulate
    launch_estimator(std::shared_ptr<const channel_model> nominal,
                     const expected_burst& expected);

    //! Takes a restored preamble in planar layout. It is ignored if it fits no launch
    //! power.
    void observe(const cfloat* restored);
    std::optional<estimate> current() const;
    void restart() { d_recent.clear(); }

private:
    const std::vector<cfloat>& arriving(int step);
    std::optional<estimate> fit(const cfloat* restored, int step);

    std::shared_ptr<const channel_model> d_nominal;
    std::vector<cfloat> d_sent;
    std::size_t d_polarisations;
    std::size_t d_lag;
    std::map<int, std::vector<cfloat>>
        d_arriving; //!< the planar preamble at each step of power
    std::deque<estimate> d_recent;
};

} // namespace gr::nfdm
