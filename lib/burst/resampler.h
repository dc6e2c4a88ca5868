// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/front_end.h"

namespace gr::nfdm {

//! Undoes an alignment. A clock error moves the delay so slowly that one filter serves a
//! run.
class resampler
{
public:
    explicit resampler(std::size_t polarisations);

    //! Restores `count` samples of a burst, from its sample `first` on. They are planar,
    //! `stride` apart.
    void restore(front_end& input,
                 const alignment& radio,
                 std::size_t first,
                 std::size_t count,
                 cfloat* out,
                 std::size_t stride);

private:
    std::size_t d_polarisations;
    matrix<float> d_filters; //!< by fractional delay
    volk::vector<cfloat> d_raw;
    volk::vector<cfloat> d_filtered;
};

} // namespace gr::nfdm
