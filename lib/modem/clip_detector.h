// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <array>

namespace gr::nfdm {

//! Tells clipping by flat tops in the raw samples, or by peaks that arrive too low.
class clip_detector
{
public:
    explicit clip_detector(double peak_amplitude);

    void see_raw(const cfloat* x, std::size_t count);
    void see_pulse(const cfloat* restored, const cfloat* sent, std::size_t count);
    bool clipped(double noise_variance) const;
    void restart() { *this = clip_detector(d_peak); }

private:
    struct projection {
        double received = 0;
        double sent = 0;
    };

    double d_peak;
    float d_rail = 0;                   //!< the largest I or Q so far
    std::size_t d_flat_tops = 0;        //!< runs of three samples on it
    std::array<projection, 2> d_levels; //!< weak samples; those near their pulse's peak
};

} // namespace gr::nfdm
