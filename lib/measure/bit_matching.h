// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <cstdint>

//! \file
//! How both error counters tell that two streams of bits are aligned, and where they
//! slipped.

namespace gr::nfdm {

//! Alignment is judged on windows of at least this many bits, in whole pulses.
inline std::size_t matching_window(std::size_t bits_per_pulse)
{
    return ceil_div(128, bits_per_pulse) * bits_per_pulse;
}

inline std::size_t
differences(const std::uint8_t* a, const std::uint8_t* b, std::size_t count)
{
    std::uint32_t sum = 0;
    for (std::size_t n = 0; n < count; ++n) {
        sum += (a[n] ^ b[n]) & 1U;
    }
    return sum;
}

//! Whether a window may have lost its alignment. Unrelated bits fail to show that once in
//! 1e8.
inline bool is_doubtful(const std::uint8_t* a, const std::uint8_t* b, std::size_t window)
{
    return 4 * differences(a, b, window) > window;
}

//! Whether a window shows a new alignment. Unrelated bits pass for one once in 1e16.
inline bool is_aligned(const std::uint8_t* a, const std::uint8_t* b, std::size_t window)
{
    return 7 * differences(a, b, window) <= window;
}

//! Returns the multiple of `step` at which changing from `before` to `after` leaves the
//! fewest differences from `received`.
inline std::size_t slip_place(const std::uint8_t* received,
                              const std::uint8_t* before,
                              const std::uint8_t* after,
                              std::size_t count,
                              std::size_t step)
{
    std::size_t best = 0;
    std::ptrdiff_t least = 0;
    std::ptrdiff_t sum = 0;
    for (std::size_t n = 0; n + step <= count; n += step) {
        sum += static_cast<std::ptrdiff_t>(differences(received + n, before + n, step)) -
               static_cast<std::ptrdiff_t>(differences(received + n, after + n, step));
        if (sum < least) {
            least = sum;
            best = n + step;
        }
    }
    return best;
}

} // namespace gr::nfdm
