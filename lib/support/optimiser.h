// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/require.h"

#include <nlopt.h>

namespace gr::nfdm {

//! Runs NLopt, and throws if it could not search at all, as in a build that lacks the
//! algorithm. A search that stalls at the limit of rounding is no such failure.
inline void optimise(nlopt_opt search, double* values)
{
    double least = 0;
    const nlopt_result result = nlopt_optimize(search, values, &least);
    if (result == NLOPT_INVALID_ARGS || result == NLOPT_OUT_OF_MEMORY ||
        (result < 0 && result != NLOPT_FORCED_STOP && nlopt_get_numevals(search) < 2)) {
        const char* cause = nlopt_get_errmsg(search);
        refuse("the library NLopt failed with the code {} to run {}{}{}",
               static_cast<int>(result),
               nlopt_algorithm_name(nlopt_get_algorithm(search)),
               cause != nullptr ? ": " : "",
               cause != nullptr ? cause : "");
    }
}

} // namespace gr::nfdm
