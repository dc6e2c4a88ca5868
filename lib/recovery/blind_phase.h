// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modulation/scheme.h"

#include <optional>

namespace gr::nfdm {

/*!
 * Measures a pulse's carrier phase and delay from its received points, without decisions.
 *
 * A dense constellation has a point near whatever arrives, so its decisions only confirm
 * the phase that was used. Its corners still show in the fourth harmonic of the points'
 * angles. This is the estimator of Viterbi and Viterbi, with each point weighted by the
 * mean of that harmonic at its radius. The delay is the slope of the phase across the
 * carriers.
 */
class blind_phase
{
public:
    struct reading {
        double phase, phase_variance;
        double delay, delay_variance; //!< in samples
    };

    //! The estimate repeats every quarter turn, but needs no prediction. So pulses are
    //! processed in batches as long as for a PSK of this order.
    static constexpr double phase_order = 2;

    //! Returns an estimator if the modulation needs one.
    static std::optional<blind_phase> of(const modulation& sent);

    reading read(const cfloat* points) const;

private:
    explicit blind_phase(scheme::blind_points dense);

    std::vector<double> d_frequencies; //!< of each point, in radians per sample
    double d_cells_per_unit = 0;
    std::vector<cfloat>
        d_weights;         //!< for each radius, the conjugate mean of exp(4j angle)
    double d_strength = 0; //!< the mean square of that mean
};

} // namespace gr::nfdm
