// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/find_roots.h"
#include <gnuradio/nfdm/alphabet.h>

namespace gr::nfdm {

kernels::search_plan plan_search(const alphabet& symbols);

} // namespace gr::nfdm
