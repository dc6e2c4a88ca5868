// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/rate_converter.h"

#include <gnuradio/nfdm/api.h>

namespace gr::nfdm {

//! Resamples a stream that comes in vectors of any size. Output sample k lies at the
//! input position k times the ratio.
class NFDM_API resampler
{
public:
    static constexpr double most_ratio = 64;

    //! \param ratio the input's sample rate divided by the output's, from 1 / 64 to 64
    resampler(double ratio, std::size_t polarisations);

    //! Returns the output that is ready, which is all of it after the `last` input.
    std::vector<cfloat> pass(const std::vector<cfloat>& x, bool last);

private:
    rate_converter d_converter;
    sample_history d_output;
};

} // namespace gr::nfdm
