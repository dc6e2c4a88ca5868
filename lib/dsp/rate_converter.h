// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/interpolator.h"
#include "dsp/sample_history.h"

namespace gr::nfdm {

//! Resamples a receiver's samples to the transmitter's rate. Output sample k lies at the
//! input position k times the ratio.
class rate_converter
{
public:
    //! The filter's length, in samples of the lower of the two rates.
    static constexpr double taps_per_sample = 32;
    //! The edge of the flat passband, as a fraction of the lower rate.
    static constexpr double passband = 0.5 - 2.75 / taps_per_sample;

    //! \param ratio the receiver's sample rate divided by the transmitter's
    rate_converter(double ratio, std::size_t channels);

    //! Accepts as many samples as fit in the input buffer, and returns their number.
    //! Calling pump() frees space in the buffer.
    std::size_t write(const cfloat* x, std::size_t count)
    {
        return d_input.append(x, count);
    }

    //! Converts as many samples as fit in `out`, and returns whether all input is used
    //! up.
    bool pump(sample_history& out, bool ended);

    void restart() { d_input.restart(); }

private:
    double d_ratio;
    interpolator d_interpolator;
    sample_history d_input;
    std::vector<cfloat> d_raw;
    std::vector<cfloat> d_run;
};

} // namespace gr::nfdm
