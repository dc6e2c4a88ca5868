// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>

namespace gr::nfdm {

//! Pulse after pulse for whole groups of bits_per_pulse() bits, each 0 or 1.
NFDM_API std::vector<cfloat> modulate(const alphabet& symbols,
                                      const std::vector<std::uint8_t>& bits);

} // namespace gr::nfdm
