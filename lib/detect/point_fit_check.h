// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/fit_monitor.h"
#include "modulation/constellation.h"
#include "support/require.h"

namespace gr::nfdm {

//! The fit check for carriers and QAM. A run of pulses is poor if the received points are
//! too weak, or if they lie further from the constellation than the noise explains. A
//! dense constellation is near any point, so its corners must show too.
class point_fit_check final : public fit_check
{
public:
    //! \param count the points of a pulse
    //! \param guard for QAM, the pulses that lack their neighbours at the start of a
    //! signal
    point_fit_check(cvector constellation, std::size_t count, std::size_t guard = 0)
        : d_constellation(std::move(constellation)),
          d_count(count),
          d_guard(guard)
    {
        for (std::size_t p = 0; p < d_constellation.size(); ++p) {

            d_corners += std::pow(d_constellation[p], 4) /
                         static_cast<double>(d_constellation.size());
            d_gap = std::min(d_gap, squared_distance(d_constellation[p], p));
        }
    }

    std::size_t unreliable_pulses() const override { return d_guard; }
    void restart() override { d_sums = {}; }

    void observe(const cfloat* /*x*/,
                 std::size_t pulses,
                 const demodulator::outputs& out) override
    {
        for (std::size_t p = 0; p < pulses; ++p) {
            d_sums.fit += out.fit[p];
            for (std::size_t n = 0; out.erased[p] == 0 && n < d_count; ++n) {
                const cdouble point = out.points[p * d_count + n];
                d_sums.points += 1;
                d_sums.error += squared_distance(point, d_constellation.size());
                d_sums.power += std::norm(point);
                const cdouble fourth = point * point * point * point;
                d_sums.corners += (fourth * std::conj(d_corners)).real();
                d_sums.corner_squares += std::norm(fourth * d_corners) / 2;
            }
        }
    }

    bool is_poor(const assumed_noise& /*noise*/) const override
    {
        // For uniformly scattered points, the mean squared error is a sixth of the
        // squared minimum distance. Half of that already means several percent of errors.
        // Noise alone contributes a mean of 2 per point to the fit.
        const bool scattered =
            d_sums.error > d_gap / 12 * d_sums.points && d_sums.fit > 4 * d_sums.points;
        // Circular noise leaves the mean of the points' fourth power as it is. A wrong
        // phase, delay or link does not.
        constexpr double deviations = 4.5;
        const double missing = d_sums.points * std::norm(d_corners) - d_sums.corners;
        const bool rounded = missing > d_sums.corners &&
                             missing > deviations * std::sqrt(d_sums.corner_squares);
        return scattered || rounded || d_sums.points == 0 ||
               d_sums.power < d_power / 4 * d_sums.points;
    }

    diagnostic explain(const assumed_noise& /*noise*/) const override
    {
        if (d_sums.points == 0) {
            return diagnose("poor_fit",
                            "every pulse was erased; the likely cause: there is no "
                            "signal, or it is not in normalised units");
        }
        return diagnose(
            "poor_fit",
            "the pulses fit the carriers badly, with points at {gain_db:+.1f} dB of "
            "their size; the likely cause: the gain, the timing or the phase, which "
            "burst_sync corrects, or other carriers or another link",
            arg("gain_db", 10 * std::log10(d_sums.power / (d_power * d_sums.points))));
    }

private:
    //! Returns the squared distance from a point to the nearest of the constellation's
    //! first `count` points.
    double squared_distance(cdouble point, std::size_t count) const
    {
        double least = HUGE_VAL;
        for (std::size_t p = 0; p < count; ++p) {
            least = std::min(least, std::norm(point - d_constellation[p]));
        }
        return least;
    }

    cvector d_constellation;
    std::size_t d_count;
    std::size_t d_guard;
    double d_power = mean_power_of(d_constellation);
    cdouble d_corners;       //!< the mean of the constellation's fourth power
    double d_gap = HUGE_VAL; //!< the least squared distance within the constellation
    struct {
        double points = 0, error = 0, fit = 0, power = 0, corners = 0, corner_squares = 0;
    } d_sums;
};

} // namespace gr::nfdm
