// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"

#include <vector>

namespace gr::nfdm {

/*!
 * Finds the coupling coefficients s of n layers from the power series A and B (see
 * layer_peeler), by fast layer peeling in O(n log^2 n) time.
 *
 * Let w shift a series by one term. The first h layers together have the transfer matrix
 * [P, Q; -Q~, P~], where P and Q are polynomials in w with h terms, and X~ = w^h X*(1/w).
 * These layers depend only on the first h terms of A and B. So each half is peeled
 * recursively, and FFTs apply the first half's matrix to the terms for the second half.
 * Only the first column is stored, or with two polarisations all three, one after the
 * other.
 */
template <class Real>
class fast_peeler
{
public:
    using value = std::complex<Real>;
    fast_peeler(std::size_t layers, std::size_t polarisations, bool focusing = true);

    /*!
     * Peels all layers. It allocates no memory.
     * \param series A and then B of each polarisation, with one term for each layer. They
     * are overwritten.
     * \param s receives the coefficients in the order of the samples, so the first layer
     * peeled comes last. Their polarisations are interleaved.
     */
    void run(value* series, value* s) { peel(series, d_layers, s, nullptr); }

private:
    using buffers = std::vector<typename fft<Real>::buffer>;

    //! The scratch memory for splitting up to `size` layers, where `size` is a power of
    //! two.
    struct stage {
        stage(std::size_t size, std::size_t entries);

        fft<Real> transform;
        buffers terms;  //!< the FFTs of A and B, and then of the second half's matrix
        buffers matrix; //!< the matrix of one half, padded with zeros
        buffers first;  //!< the matrix of the first half, on the unit circle
        typename fft<Real>::buffer scratch;
    };

    /*!
     * \param matrix receives the transfer matrix unless it is null; `count` must then be
     * a power of two
     */
    void peel(value* series, std::size_t count, value* s, buffers* matrix);
    void peel_direct(const value* series, std::size_t count, value* s, buffers* matrix);
    void join_halves(stage& work, buffers& matrix) const;

    std::size_t d_polarisations;
    bool d_focusing;
    std::size_t d_layers;
    std::size_t d_most_direct;
    std::size_t d_most_multiplied;
    std::vector<stage> d_stages;
    volk::vector<Real> d_parts; //!< aligned, so that no store straddles two cache lines
};

} // namespace gr::nfdm
