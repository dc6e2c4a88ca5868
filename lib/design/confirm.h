// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/design.h>

namespace gr::nfdm {

/*!
 * Streams random pulses through the request's channel to the joint rule, as a user would.
 * It stops at `errors` wrong bits, at `most_samples`, or when `go_on` says so.
 */
error_counts simulate_stream(const alphabet& symbols,
                             const design_request& request,
                             double errors,
                             double most_samples,
                             const std::function<bool()>& go_on);

} // namespace gr::nfdm
