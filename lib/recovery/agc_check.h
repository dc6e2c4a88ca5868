// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/types.h>

namespace gr::nfdm {

//! Returns "fast_agc" if the gain of some known samples falls where their power has just
//! risen, or is about to.
diagnostic
check_for_agc(const cfloat* received, const cfloat* expected, std::size_t count);

} // namespace gr::nfdm
