// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/jones.h"

//! \file Loops over a radio's samples.
namespace gr::nfdm::kernels {

constexpr std::size_t filter_taps = 16;

/*!
 * out[n] = Sum taps[i] in[n + i]. A lane carries one output; VOLK would need a call for
 * each.
 * \param count a multiple of 16
 */
void filter(const cfloat* in, const float* taps, cfloat* out, std::size_t count);

//! What a radio without IQ imbalance does before all else: it may conjugate, and it adds
//! DC.
struct offset {
    bool mirrored = false;
    cfloat dc = 0;
};

//! out[n] = in[n] factor exp(2 pi j turns n), for up to a few thousand samples, with
//! `undone` taken off first.
void turn(const cfloat* in,
          cfloat* out,
          std::size_t count,
          cfloat factor,
          float turns,
          offset undone = {});

//! x = y - image y*, where y is x less dc, after conjugating a mirrored x.
void unmix(cfloat* x, std::size_t count, bool mirrored, cfloat dc, cfloat image);

//! Multiplies each pair of x and y by a matrix, in place.
void mix(const jones_matrix& by, cfloat* x, cfloat* y, std::size_t count);

//! Sum taps[i] in[i], where count is a multiple of 16.
cfloat weighted_sum(const cfloat* in, const float* taps, std::size_t count);

//! Sum a* b. Unlike VOLK's, its rounding does not depend on where the samples lie.
cfloat overlap(const cfloat* a, const cfloat* b, std::size_t count);

//! Copies samples; one whose size is not from 1e-15 to 1e12 becomes zero, as does NaN.
void copy_usable(const cfloat* in, cfloat* out, std::size_t count);

//! Sum |x - mean|^2 and the mean of each group of 16 samples.
void group_moments(const cfloat* in, std::size_t groups, float* energy, cfloat* mean);

} // namespace gr::nfdm::kernels
