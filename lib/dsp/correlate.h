// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <volk/volk.h>
#include <volk/volk_alloc.hh>

#include <numeric>

namespace gr::nfdm {

//! Returns the real correlation Re Sum(a* b). For a vector with itself, this is its
//! energy.
inline float correlate(const volk::vector<cfloat>& a, const volk::vector<cfloat>& b)
{
    float sum = 0;
    volk_32f_x2_dot_prod_32f(&sum,
                             reinterpret_cast<const float*>(a.data()),
                             reinterpret_cast<const float*>(b.data()),
                             2 * a.size());
    return sum;
}

template <class Sample>
double energy_of(const std::vector<Sample>& x)
{
    return std::accumulate(x.begin(), x.end(), 0.0, [](double sum, Sample sample) {
        return sum + std::norm(sample);
    });
}

} // namespace gr::nfdm
