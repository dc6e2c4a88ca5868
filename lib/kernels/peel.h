// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"

#include <complex>
#include <cstddef>

namespace gr::nfdm::kernels {

/*!
 * \file
 * These kernels are the inner loops of the inverse NFT. nft/layer_peeling.h describes the
 * method.
 */

//! Each of peel()'s arrays is followed by this many zeros.
constexpr std::size_t peel_padding = 48;
//! With one polarisation, peel() takes as many terms as fill this many of the widest SIMD
//! vectors.
constexpr std::size_t most_direct_vectors = 40;
//! This many zeros keep the transfer matrix apart from the terms for a pass of two
//! layers.
constexpr std::size_t matrix_gap = 2;

/*!
 * Finds the coupling coefficient s of each of `count` samples, from the last to the
 * first.
 *
 * \param terms arrays that are overwritten: the real and imaginary parts of A, and then
 * those of B in each polarisation
 * \param with_matrix asks for the transfer matrix, and needs one polarisation and an even
 * count. The arrays then receive the first column of the matrix. Its term in w^i is at
 * index count + matrix_gap - i.
 * \param s receives the coefficients with their polarisations interleaved
 */
void peel(float* terms,
          std::size_t count,
          std::size_t polarisations,
          bool with_matrix,
          std::complex<float>* s);
void peel(double* terms,
          std::size_t count,
          std::size_t polarisations,
          bool with_matrix,
          std::complex<double>* s);

/*!
 * Multiplies a column by a transfer matrix of h layers, at each bin of their FFTs, and
 * divides by the number of bins.
 *
 * \param matrix the FFT of each entry, column by column. With one polarisation, the first
 * column is enough.
 * \param column the FFTs of A and of B in each polarisation, which receive the product
 * \param bins 2 h, a multiple of 16
 */
void apply_layers(const std::complex<float>* const* matrix,
                  std::complex<float>* const* column,
                  std::size_t polarisations,
                  std::size_t bins);
void apply_layers(const std::complex<double>* const* matrix,
                  std::complex<double>* const* column,
                  std::size_t polarisations,
                  std::size_t bins);

//! Computes out = Sum weights[r] rows[r], for `count` consecutive rows of `length`
//! samples.
extern kernel<void(const std::complex<float>* rows,
                   const std::complex<float>* weights,
                   std::size_t count,
                   std::size_t length,
                   std::complex<float>* out)>
    superpose;

//! Computes ln|a| = ln(1 - |b|^2) / 2, where |a| is kept above `least`. With one
//! polarisation, `y` is null.
extern kernel<void(std::complex<float>* x,
                   std::complex<float>* y,
                   std::size_t count,
                   float least,
                   std::complex<float>* log_a)>
    log_transmission;

//! Replaces each u by its b under the exponential map, and computes ln|a| = -|u|^2 / 2.
extern kernel<void(std::complex<float>* x,
                   std::complex<float>* y,
                   std::size_t count,
                   std::complex<float>* log_a)>
    exponential_map;

extern kernel<void(std::complex<float>* values, std::size_t count)> exponentiate;

} // namespace gr::nfdm::kernels
