// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

//! \file Loops over a radio's samples.
namespace gr::nfdm::kernels {

constexpr std::size_t filter_taps = 16;

/*!
 * out[n] = Sum taps[i] in[n + i]. A lane carries one output; VOLK would need a call for
 * each.
 * \param count a multiple of 16
 */
void filter(const cfloat* in, const float* taps, cfloat* out, std::size_t count);

//! x = (x - dc) factor turns[n], after conjugating a mirrored x; count as above.
void derotate(cfloat* x,
              std::size_t count,
              bool mirrored,
              cfloat dc,
              cfloat factor,
              const cfloat* turns);

//! Sum a* b. Unlike VOLK's, its rounding does not depend on where the samples lie.
cfloat overlap(const cfloat* a, const cfloat* b, std::size_t count);

//! Copies samples; one whose size is not from 1e-15 to 1e12 becomes zero, as does NaN.
void copy_usable(const cfloat* in, cfloat* out, std::size_t count);

//! Sum |x - mean|^2 and the mean of each group of 64 samples.
void group_moments(const cfloat* in, std::size_t groups, float* energy, cfloat* mean);

} // namespace gr::nfdm::kernels
