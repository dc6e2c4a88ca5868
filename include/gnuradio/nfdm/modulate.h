// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/modulation.h>

#include <optional>

namespace gr::nfdm {

//! Pulse after pulse for whole groups of bits_per_pulse() bits, each 0 or 1.
NFDM_API std::vector<cfloat> modulate(const alphabet& symbols,
                                      const std::vector<std::uint8_t>& bits);

//! The same for carriers too. Those are precompensated for a `link`.
NFDM_API std::vector<cfloat>
modulate(const modulation& sent,
         const std::vector<std::uint8_t>& bits,
         const std::optional<nfdm::link>& link = std::nullopt);

} // namespace gr::nfdm
