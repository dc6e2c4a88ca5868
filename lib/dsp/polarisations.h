// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/jones.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {

/*!
 * \file
 * These helpers convert between the two memory layouts of dual-polarisation samples.
 * Streams are interleaved: x and y of each sample are adjacent. Filters and ports work on
 * planar data, where all samples of x precede all samples of y.
 */

inline std::size_t require_polarisations(std::size_t count)
{
    return require_range("polarisations", count, 1, max_polarisations);
}

//! Returns the number of samples in `values` interleaved values, and refuses an
//! incomplete sample.
inline std::size_t
whole_samples(const char* name, std::size_t values, std::size_t polarisations)
{
    if (values % require_polarisations(polarisations) != 0) {
        refuse("{} has {} values, but needs x and y for each sample", name, values);
    }
    return values / polarisations;
}

//! Copies `count` samples of one polarisation out of an interleaved array.
template <class T>
void take_polarisation(const T* interleaved,
                       std::size_t polarisations,
                       std::size_t which,
                       std::size_t count,
                       T* out)
{
    if (polarisations == 1) {
        std::copy_n(interleaved, count, out);
        return;
    }
    for (std::size_t n = 0; n < count; ++n) {
        out[n] = interleaved[max_polarisations * n + which];
    }
}

//! Copies `count` samples of one polarisation into an interleaved array.
template <class T>
void put_polarisation(const T* in,
                      std::size_t polarisations,
                      std::size_t which,
                      std::size_t count,
                      T* interleaved)
{
    if (polarisations == 1) {
        std::copy_n(in, count, interleaved);
        return;
    }
    for (std::size_t n = 0; n < count; ++n) {
        interleaved[max_polarisations * n + which] = in[n];
    }
}

//! Returns interleaved samples in planar layout. With one polarisation that is `in`
//! itself; with two they are copied to `scratch`.
template <class T>
const T* planar(const T* in, std::size_t polarisations, std::size_t count, T* scratch)
{
    for (std::size_t p = 0; polarisations > 1 && p < polarisations; ++p) {
        take_polarisation(in, polarisations, p, count, scratch + p * count);
    }
    return polarisations > 1 ? scratch : in;
}

template <class T>
void interleave(const T* in, std::size_t polarisations, std::size_t count, T* out)
{
    for (std::size_t p = 0; p < polarisations; ++p) {
        put_polarisation(in + p * count, polarisations, p, count, out);
    }
}

inline void conjugate_all(cfloat* x, std::size_t count)
{
    std::transform(x, x + count, x, [](cfloat value) { return std::conj(value); });
}

} // namespace gr::nfdm
