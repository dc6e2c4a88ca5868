// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/jones.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {

/*! \file
 * Two polarisations are interleaved wherever a stream is handed on: x and y of a sample
 * stand together. Filters and ports work on one polarisation after the other, which is
 * called planar.
 */

inline std::size_t require_polarisations(std::size_t count)
{
    return require_range("polarisations", count, 1, max_polarisations);
}

//! The samples that these many values are.
inline std::size_t
whole_samples(const char* name, std::size_t values, std::size_t polarisations)
{
    if (values % require_polarisations(polarisations) != 0) {
        refuse("{} has {} values, but needs x and y for each sample", name, values);
    }
    return values / polarisations;
}

//! Copies `count` samples of one polarisation out of interleaved ones.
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

//! And into them.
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

//! Interleaved samples as planar ones: in `room`, unless they are so already.
template <class T>
const T* planar(const T* in, std::size_t polarisations, std::size_t count, T* room)
{
    for (std::size_t p = 0; polarisations > 1 && p < polarisations; ++p) {
        take_polarisation(in, polarisations, p, count, room + p * count);
    }
    return polarisations > 1 ? room : in;
}

template <class T>
void interleave(const T* in, std::size_t polarisations, std::size_t count, T* out)
{
    for (std::size_t p = 0; p < polarisations; ++p) {
        put_polarisation(in + p * count, polarisations, p, count, out);
    }
}

} // namespace gr::nfdm
