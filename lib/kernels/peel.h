// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"

#include <gnuradio/nfdm/types.h>

#include <array>
#include <variant>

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

//! The layers that peel() undoes, in either precision.
template <class Real>
struct layer_run {
    //! These arrays are overwritten: the real and imaginary parts of A, and then those of
    //! B in each polarisation.
    Real* terms;
    std::size_t count;
    std::size_t polarisations;
    //! Asks for the transfer matrix, and needs one polarisation and an even count. The
    //! arrays then receive the first column of the matrix. Its term in w^i is at index
    //! count + matrix_gap - i.
    bool with_matrix;
    std::complex<Real>* s; //!< receives the coefficients, polarisations interleaved
    bool focusing = true;  //!< Only double precision has the choice.
};

//! Finds the coupling coefficient s of each sample, from the last to the first.
extern kernel<void(std::variant<layer_run<float>, layer_run<double>> run)> peel;

//! The FFTs of a transfer matrix of h layers, and of a column.
template <class Real>
struct layer_product {
    std::size_t polarisations;
    std::size_t bins; //!< 2 h, a multiple of 16
    //! The entries, column by column. With one polarisation, the first column is enough.
    std::array<const std::complex<Real>*, 9> matrix{};
    //! A, and B in each polarisation, which receive the product.
    std::array<std::complex<Real>*, 3> column{};
    bool focusing = true;
};

//! Multiplies the column by the matrix at each bin, and divides by the number of bins.
extern kernel<void(std::variant<layer_product<float>, layer_product<double>> factors)>
    apply_layers;

//! Computes out = Sum weights[r] rows[r], for `count` consecutive rows of `length`
//! samples.
extern kernel<void(const cfloat* rows,
                   const cfloat* weights,
                   std::size_t count,
                   std::size_t length,
                   cfloat* out)>
    superpose;

/*!
 * Computes ln|a| = ln(1 - |b|^2) / 2, where |a| is kept above `least`.
 * \param y the second polarisation, or null
 * \param count a multiple of 16
 * \param exponential if set, x and y hold u, and receive its b under the exponential map.
 * Then ln|a| = -|u|^2 / 2.
 */
extern kernel<void(cfloat* x,
                   cfloat* y,
                   std::size_t count,
                   bool exponential,
                   float least,
                   cfloat* log_a)>
    log_transmission;

extern kernel<void(cfloat* values, std::size_t count)> exponentiate;

} // namespace gr::nfdm::kernels
