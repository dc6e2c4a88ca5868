// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/multisoliton.h"

#include <gnuradio/nfdm/grid.h>

#include <optional>

namespace gr::nfdm {

//! Measures a received pulse's discrete spectrum by Newton's method, starting from
//! `guess`. The result is empty if an eigenvalue is not found or a value is not finite.
std::optional<multisoliton>
measure_near(const grid& centred, const cfloat* x, const multisoliton& guess);

} // namespace gr::nfdm
