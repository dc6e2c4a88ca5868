// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/newton.h"

namespace gr::nfdm {

/*!
 * The eigenvalues of the Fourier collocation matrix S (Garcia and Aref, ECOC 2018) that
 * belong to the given roots of a(lambda).
 *
 * A dense solve takes a second and returns hundreds of spurious eigenvalues near the real
 * axis. Davidson's method finds only the wanted ones. It starts from the scatterer's
 * eigenfunctions, and needs just products with S, which are FFTs since Gamma is Toeplitz.
 *
 * \param padding the window is extended with zeros to this multiple of its length, since
 *                S treats the pulse as periodic
 */
roots collocate(const cvector& q,
                const scatterer& pulse,
                const roots& starts,
                int padding);

} // namespace gr::nfdm
