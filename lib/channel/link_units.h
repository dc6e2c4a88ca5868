// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>

namespace gr::nfdm {

//! Describes the first of a link's values that was probably given in the wrong unit. The
//! result is empty if there is none.
diagnostic unlikely_unit(const link_parameters& parameters);

} // namespace gr::nfdm
