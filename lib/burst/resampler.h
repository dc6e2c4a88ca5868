// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/sample_history.h"
#include "kernels/filter.h"

#include <volk/volk_alloc.hh>

#include <array>
#include <cmath>

namespace gr::nfdm {

/*!
 * What a radio did to a burst. Its sample n arrived at input position
 * origin + p with p = delay + (1 + clock) n, times gain exp(j carrier(p)) and plus dc.
 * A mirrored input is conjugated before all this applies.
 */
struct impairments {
    std::int64_t origin = 0;
    double delay = 0;
    double clock = 0;
    double gain = 1;
    double phase = 0;
    double rate = 0;
    cdouble dc;
    bool mirrored = false;

    //! The input sample nearest to the burst's sample n.
    std::int64_t index(double n) const { return origin + std::llround(position(n)); }
    //! Relative to the origin.
    double position(double n) const { return delay + (1 + clock) * n; }
    double carrier(double p) const { return phase + rate * p; }
};

//! Undoes impairments. A clock error moves the delay so slowly that one filter serves a
//! run.
class resampler
{
public:
    resampler();

    //! Restores `count` samples of a burst, from its sample `first` on.
    void restore(const sample_history& input,
                 const impairments& radio,
                 std::size_t first,
                 std::size_t count,
                 cfloat* out);

private:
    std::vector<std::array<float, kernels::filter_taps>>
        d_filters; //!< by fractional delay
    volk::vector<cfloat> d_raw;
    volk::vector<cfloat> d_turns; //!< what undoes the carrier over one run, at d_rate
    double d_rate = 0;
    volk::vector<cfloat> d_filtered;
};

} // namespace gr::nfdm
