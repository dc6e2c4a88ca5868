// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/jones.h"
#include "kernels/filter.h"

#include <numeric>

namespace gr::nfdm {

//! A view of samples in planar layout, in which each polarisation is contiguous and
//! starts `stride` samples after the previous one.
struct planar_run {
    const cfloat* first;
    std::size_t count;
    std::size_t polarisations = 1;
    std::size_t stride = count;

    const cfloat* operator[](std::size_t polarisation) const
    {
        return first + polarisation * stride;
    }
    planar_run part(std::size_t from, std::size_t size) const
    {
        return { first + from, size, polarisations, stride };
    }
};

//! Returns the inner product Sum conj(a) b over all samples and polarisations.
inline cdouble overlap(const planar_run& a, const planar_run& b)
{
    cdouble sum;
    for (std::size_t p = 0; p < a.polarisations; ++p) {
        sum += kernels::overlap(a[p], b[p], a.count);
    }
    return sum;
}

//! Returns the matrix Sum b a^H over all samples of two polarisations.
inline jones_matrix outer_product(const planar_run& b, const planar_run& a)
{
    const auto entry = [&](std::size_t row, std::size_t column) {
        return cdouble(kernels::overlap(a[column], b[row], a.count));
    };
    return { { jones{ entry(0, 0), entry(0, 1) }, jones{ entry(1, 0), entry(1, 1) } } };
}

inline cfloat mean_of(const cfloat* x, std::size_t count)
{
    const cdouble sum = std::accumulate(
        x, x + count, cdouble(), [](cdouble a, cfloat b) { return a + cdouble(b); });
    return cfloat(sum / static_cast<double>(std::max<std::size_t>(count, 1)));
}

} // namespace gr::nfdm
