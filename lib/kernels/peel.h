// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>

namespace gr::nfdm::kernels {

//! \file The loops of the inverse transform. nft/layer_peeling.h has the method.

//! Each of peel()'s four arrays is this much longer than its count, and zero there.
constexpr std::size_t peel_padding = 32;

/*!
 * Finds the kick s of each of `count` samples, from the last to the first.
 * \param terms the real and the imaginary parts of A, and then of B; they are used up
 */
void peel(float* terms, std::size_t count, std::complex<float>* kicks);
void peel(double* terms, std::size_t count, std::complex<double>* kicks);

//! out = Sum weights[r] rows[r], for rows of `length` samples that follow each other.
void superpose(const std::complex<float>* rows,
               const std::complex<float>* weights,
               std::size_t count,
               std::size_t length,
               std::complex<float>* out);

//! Replaces each b by ln|a| = ln(1 - |b|^2) / 2, where |a| is kept above `least`.
void log_transmission(std::complex<float>* values, std::size_t count, float least);

void exponentiate(std::complex<float>* values, std::size_t count);

} // namespace gr::nfdm::kernels
