// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <gnuradio/nfdm/demodulator.h>

#include <array>

/*!
 * \file
 * Detects a mismatch between the received pulses and the detector's model. A pulse's fit
 * is its squared Mahalanobis distance from the decision.
 */

namespace gr::nfdm {

//! The noise variance under which pulses were decided.
struct assumed_noise {
    double variance = 0;
    bool estimated = false;
};

//! A scheme's test of whether a run of decided pulses fits its model. Only explain()
//! allocates.
class fit_check
{
public:
    virtual ~fit_check() = default;

    //! Returns how many pulses at the start of a stream are unreliable even if all is
    //! well.
    virtual std::size_t unreliable_pulses() const { return 0; }

    //! Discards the previous run.
    virtual void restart() = 0;

    //! Adds pulses to the run. `out` holds at least their fit, erasure flags and points.
    virtual void
    observe(const cfloat* x, std::size_t pulses, const demodulator::outputs& out) = 0;

    virtual bool is_poor(const assumed_noise& noise) const = 0;

    //! Makes the warning for a poor run, with the likely cause.
    virtual diagnostic explain(const assumed_noise& noise) const = 0;
};

/*!
 * Warns once when a stream no longer matches the detector's model, as after a change of
 * gain.
 *
 * To save time, it checks only a short run of pulses at regular intervals. A poor run
 * raises the warning only if it is the stream's first or follows another poor run, so an
 * isolated glitch is ignored.
 */
class fit_monitor
{
public:
    static constexpr std::size_t run = 32;
    static constexpr std::size_t period = 2048;

    //! \param points how many received points the detector reports for a pulse
    fit_monitor(std::unique_ptr<fit_check> check, std::size_t points)
        : d_check(std::move(check)),
          d_spare_points(run * points),
          d_phase((period - std::min(ceil_div(d_check->unreliable_pulses(), run) * run,
                                     period - run)) %
                  period)
    {
    }

    //! Returns the most pulses that the next call of observe() may be given.
    std::size_t pulses_to_next_step() const
    {
        return (watching() ? run : period) - d_phase;
    }

    //! Returns `out` with the monitor's own buffers in place of any absent outputs that
    //! the check needs.
    demodulator::outputs completed(demodulator::outputs out);

    void observe(const cfloat* x,
                 std::size_t pulses,
                 const demodulator::outputs& out,
                 const assumed_noise& noise);

    //! Returns the warning at most once. If the stream has `ended`, a partial run is
    //! checked too.
    diagnostic take_warning(bool ended);

private:
    bool watching() const { return !d_poor && d_phase < run; }
    void assess();

    std::unique_ptr<fit_check> d_check;
    std::array<float, run> d_spare_fits{};
    std::array<std::uint8_t, run> d_spare_erased{};
    std::vector<cfloat> d_spare_points;
    assumed_noise d_noise;
    std::size_t d_phase;          //!< the next pulse's position in the period
    std::size_t d_unassessed = 0; //!< pulses observed since the last assessment
    bool d_suspicious = true;
    bool d_poor = false;
    bool d_warned = false;
};

} // namespace gr::nfdm
