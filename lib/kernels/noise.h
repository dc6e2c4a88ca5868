// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <cstdint>

namespace gr::nfdm::kernels {

/*!
 * Adds circular Gaussian noise that depends on the key and the sample's index alone.
 *
 * Threefry-2x32-20 (Salmon et al., 2011) turns the index into 64 bits. Box-Muller takes
 * 41 of them for the radius, so that the tails are true to 7.6 sigma, and 23 for the
 * angle.
 *
 * \param first the index of in[0]
 * \param out may be `in`
 */
void add_noise(const cfloat* in,
               cfloat* out,
               std::size_t count,
               double variance,
               std::uint64_t key,
               std::uint64_t first);

} // namespace gr::nfdm::kernels
