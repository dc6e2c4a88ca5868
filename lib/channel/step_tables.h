// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/fiber_step.h"
#include "support/numbers.h"

#include <volk/volk_alloc.hh>

namespace gr::nfdm {

//! A table for kernels::fiber_step.
template <class Real>
class split_table
{
public:
    //! \param value returns the element at an index, in double precision
    template <class Value>
    split_table(std::size_t size, Value value) : d_size(size + skew),
                                                 d_parts(2 * d_size)
    {
        for (std::size_t i = 0; i < size; ++i) {
            const cdouble z = value(i);
            d_parts[i] = static_cast<Real>(z.real());
            d_parts[d_size + i] = static_cast<Real>(z.imag());
        }
    }

    kernels::split_values<Real> values() const
    {
        return { d_parts.data(), &d_parts[d_size] };
    }

private:
    //! This keeps the two parts of an element from competing for one set of the cache.
    static constexpr std::size_t skew = 80;

    std::size_t d_size;
    volk::vector<Real> d_parts;
};

//! Returns the table whose element n / `part` + k is exp(-2 pi j `power` k / n), for each
//! power of two n up to `size`.
template <class Real>
split_table<Real> twiddle_table(std::size_t size, std::size_t part, double power)
{
    return { 2 * size / part, [&](std::size_t i) {
                const std::size_t first = (std::size_t{ 1 } << ceil_log2(i + 1)) / 2;
                return std::polar(1.0,
                                  -2 * pi * power * static_cast<double>(i - first) /
                                      static_cast<double>(std::max(first * part, part)));
            } };
}

//! Returns the FFT bin that belongs at an index of kernels::fiber_step::dispersion.
inline std::size_t bin_in_step_order(std::size_t index, std::size_t size)
{
    std::size_t bin = 0;
    for (std::size_t bit = 1; bit < size / 2; bit *= 2) {
        bin = 2 * bin + ((index & bit) != 0 ? 1 : 0);
    }
    return bin + (index & (size / 2));
}

} // namespace gr::nfdm
