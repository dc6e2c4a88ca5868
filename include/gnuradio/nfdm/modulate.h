// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/modulation.h>

#include <optional>

//! \file
//! Modulation of bits onto pulses outside a flowgraph.

namespace gr::nfdm {

/*!
 * Maps each group of bits_per_pulse() bits, given as 0 or 1, to the samples of a pulse.
 *
 * \param link the fibre for which carriers are precompensated
 */
NFDM_API std::vector<cfloat>
modulate(const modulation& sent,
         const std::vector<std::uint8_t>& bits,
         const std::optional<nfdm::link>& link = std::nullopt);

} // namespace gr::nfdm
