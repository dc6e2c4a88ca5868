// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/design.h>

#include <atomic>

//! \file
//! Measures an alphabet's error rate under the joint rule by simulation, as a user would.

namespace gr::nfdm {

//! A simulation stops after `errors` bit errors, after `samples` samples, or once
//! `stopped` is set.
struct stopping_rule {
    double errors;
    double samples;
    const std::atomic<bool>& stopped;
};

//! Sends the modem's test pattern through this hardware and the request's channel.
error_counts simulate_bench(const alphabet& symbols,
                            const design_request& request,
                            const transceiver_parameters& hardware,
                            const stopping_rule& until);

//! Streams random pulses through the request's channel. With hardware, it returns
//! simulate_bench() for the worse end of the power margin.
error_counts simulate_stream(const alphabet& symbols,
                             const design_request& request,
                             const stopping_rule& until);

//! Does the work of find_tolerances() for a checked request, unless it is stopped.
std::optional<tolerances> search_tolerances(const alphabet& symbols,
                                            const design_request& request,
                                            std::atomic<bool>& stopped);

} // namespace gr::nfdm
