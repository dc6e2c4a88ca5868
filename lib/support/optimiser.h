// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/require.h"

#include <nlopt.h>

#include <memory>

namespace gr::nfdm {

using optimiser = std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)>;

/*!
 * Minimises objective(x, gradient) from `start`. It throws what the objective throws, and
 * also if NLopt could not search at all, as in a build that lacks the algorithm. A search
 * that stalls at the limit of rounding is no such failure.
 */
template <class Objective>
void minimise(const optimiser& owner, double* start, Objective objective)
{
    nlopt_opt search = owner.get();
    std::exception_ptr failure; // No exception may pass through NLopt.
    auto guarded = [&](const double* x, double* gradient) {
        try {
            return objective(x, gradient);
        } catch (...) {
            failure = std::current_exception();
            nlopt_force_stop(search);
            return HUGE_VAL;
        }
    };
    const auto call =
        [](unsigned /*size*/, const double* x, double* gradient, void* own) {
            return (*static_cast<decltype(guarded)*>(own))(x, gradient);
        };
    nlopt_set_min_objective(search, call, &guarded);
    double least = 0;
    const nlopt_result result = nlopt_optimize(search, start, &least);
    if (failure) {
        std::rethrow_exception(failure);
    }
    if (result == NLOPT_INVALID_ARGS || result == NLOPT_OUT_OF_MEMORY ||
        (result < 0 && result != NLOPT_FORCED_STOP && nlopt_get_numevals(search) < 2)) {
        const char* cause = nlopt_get_errmsg(search);
        refuse("the library NLopt failed with the code {} to run {}: {}",
               static_cast<int>(result),
               nlopt_algorithm_name(nlopt_get_algorithm(search)),
               cause != nullptr ? cause : "it gives no cause");
    }
}

} // namespace gr::nfdm
