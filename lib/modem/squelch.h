// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/periodogram.h"
#include "dsp/sample_history.h"

namespace gr::nfdm {

//! Recognises samples that hold only white noise, DC and tones, so that the search for
//! preambles can skip them. That is five times as fast as searching them.
class squelch
{
public:
    //! \param length the samples that are examined
    //! \param band_edge the frequency within which the pulses have 99% of their power
    squelch(std::size_t length, double band_edge);

    bool is_closed(const sample_history& input, std::int64_t first);

private:
    std::size_t d_bins;
    std::size_t d_blocks;
    std::size_t d_width; //!< the bins of one band, which is half as wide as the pulses'
    periodogram d_spectrum;
    std::vector<cfloat> d_block;
    std::vector<double> d_density;
};

} // namespace gr::nfdm
