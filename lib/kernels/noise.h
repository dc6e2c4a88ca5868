// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"

#include <gnuradio/nfdm/types.h>

namespace gr::nfdm::kernels {

/*!
 * Adds circular Gaussian noise that depends only on the key and the sample's index.
 *
 * The counter-based generator Threefry-2x32-20 (Salmon et al., 2011) maps the index to 64
 * random bits. The Box-Muller transform uses 41 of them for the radius, so that the tails
 * are correct out to 7.6 sigma, and 23 for the angle.
 *
 * \param out may be the same as `in`
 * \param first the index of in[0]
 */
extern kernel<void(const cfloat* in,
                   cfloat* out,
                   std::size_t count,
                   double variance,
                   std::uint64_t key,
                   std::uint64_t first)>
    add_noise;

} // namespace gr::nfdm::kernels
