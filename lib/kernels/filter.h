// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"

#include <gnuradio/nfdm/types.h>

#include <array>

/*!
 * \file
 * These kernels are the per-sample loops of a radio's front end: FIR filtering, frequency
 * shifting, DC and IQ correction, and correlation.
 */
namespace gr::nfdm::kernels {

constexpr std::size_t filter_taps = 16;

/*!
 * Computes out[n] = Sum taps[i] in[n + i]. The outputs are spread over the SIMD lanes,
 * whereas VOLK would need one call for each.
 * \param count the number of outputs, a multiple of 16. The input has filter_taps more
 * samples.
 */
extern kernel<void(const cfloat* in, const float* taps, cfloat* out, std::size_t count)>
    filter;

//! The impairments of a radio without IQ imbalance that must be removed first: it may
//! conjugate the signal, which mirrors the spectrum, and it adds a DC offset.
struct offset {
    bool mirrored = false;
    cfloat dc = 0;
};

//! Computes out[n] = in[n] factor.
extern kernel<void(const cfloat* in, cfloat* out, std::size_t count, cfloat factor)>
    multiply;

//! Shifts the frequency: out[n] = in[n] size exp(2 pi j (start + cycles n)). The
//! impairments in `undone` are removed from the input first. The phase is accurate for up
//! to a few thousand samples.
extern kernel<void(const cfloat* in,
                   cfloat* out,
                   std::size_t count,
                   float size,
                   float start,
                   float cycles,
                   offset undone)>
    shift_frequency;

//! Corrects DC offset and IQ imbalance in place. With y = x - dc, or x* - dc if
//! `mirrored`, the result is y - image y*.
extern kernel<void(cfloat* x, std::size_t count, bool mirrored, cfloat dc, cfloat image)>
    unmix;

//! Multiplies each pair (x[n], y[n]) by a matrix, which is given by rows, in place.
extern kernel<void(const std::array<std::array<cdouble, 2>, 2>& by,
                   cfloat* x,
                   cfloat* y,
                   std::size_t count)>
    mix;

//! Returns Sum taps[i] in[i], where `count` is a multiple of 16.
extern kernel<cfloat(const cfloat* in, const float* taps, std::size_t count)>
    weighted_sum;

//! Returns Sum a* b. Unlike VOLK's dot product, its rounding does not depend on memory
//! alignment.
extern kernel<cfloat(const cfloat* a, const cfloat* b, std::size_t count)> overlap;

//! Adds the overlap() of a with a, b with b and a with b to the first three `sums`. The
//! other three get that of a with a, a with b and b with a, where the second is `lag`
//! samples later.
extern kernel<void(const cfloat* a,
                   const cfloat* b,
                   std::size_t count,
                   std::size_t lag,
                   std::array<cdouble, 6>& sums)>
    add_correlations;

//! Copies samples, and replaces by zero any that is NaN or whose |re| + |im| is not
//! between 1e-15 and 1e12.
extern kernel<void(const cfloat* in, cfloat* out, std::size_t count)> copy_usable;

//! Computes the mean and Sum |x - mean|^2 of each group of 16 samples.
extern kernel<void(const cfloat* in, std::size_t groups, float* energy, cfloat* mean)>
    group_moments;

} // namespace gr::nfdm::kernels
