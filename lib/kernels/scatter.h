// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"

#include <gnuradio/nfdm/types.h>

#include <array>
#include <variant>

/*!
 * \file
 * These kernels solve the scattering problem of one pulse in double precision.
 * scattering_step-inl.h describes the method and the notation.
 */

namespace gr::nfdm::kernels {

struct scatter_step {
    cdouble s;
    double alpha;
    double beta;
};

//! One step for two polarisations; see manakov_step-inl.h.
struct scatter_step_pair {
    std::array<cdouble, 2> s;
    double cosine;
    double alpha;
    double rho;
};

using scatter_steps =
    std::variant<std::vector<scatter_step>, std::vector<scatter_step_pair>>;

//! The solution v and its derivative d with respect to 2j mu. With one polarisation, the
//! third components are zero.
struct scatter_state {
    std::array<cdouble, 3> v;
    std::array<cdouble, 3> d;
};

//! Computes the state after the last sample for each mu. Each SIMD lane carries one value
//! of mu.
extern kernel<void(
    const scatter_steps& steps, const cdouble* mu, std::size_t count, scatter_state* out)>
    scatter;

//! A state for each sample, just before its coupling step.
using trace_of_states = std::vector<scatter_state>;

/*!
 * Returns the left Jost solution and then, for each polarisation, the right solution that
 * ends in that polarisation's component.
 * \param slopes whether to compute the derivatives
 * \param first, count the range of samples whose states are returned
 */
extern kernel<std::vector<trace_of_states>(const scatter_steps& steps,
                                           cdouble mu,
                                           bool slopes,
                                           std::size_t first,
                                           std::size_t count)>
    trace;

} // namespace gr::nfdm::kernels
