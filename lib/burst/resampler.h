// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/front_end.h"

namespace gr::nfdm {

//! Undoes an alignment. A clock error moves the delay so slowly that one filter serves a
//! run.
class resampler
{
public:
    resampler();

    //! Restores `count` samples of a burst, from its sample `first` on.
    void restore(front_end& input,
                 const alignment& radio,
                 std::size_t first,
                 std::size_t count,
                 cfloat* out);

private:
    matrix<float> d_filters; //!< by fractional delay
    volk::vector<cfloat> d_raw;
    volk::vector<cfloat> d_filtered;
};

} // namespace gr::nfdm
