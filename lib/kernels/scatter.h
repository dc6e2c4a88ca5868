// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <array>
#include <variant>

//! \file One pulse in double precision. scattering_step-inl.h has the method and the
//! symbols.

namespace gr::nfdm::kernels {

struct scatter_step {
    cdouble s;
    double alpha;
    double beta;
};

//! For two polarisations; see manakov_step-inl.h.
struct scatter_step_pair {
    std::array<cdouble, 2> s;
    double cosine;
    double alpha;
    double rho;
};

using scatter_steps =
    std::variant<std::vector<scatter_step>, std::vector<scatter_step_pair>>;

//! v and its derivative by 2j mu. With one polarisation, the third components are zero.
struct scatter_state {
    std::array<cdouble, 3> v;
    std::array<cdouble, 3> d;
};

//! The state after the last sample, for each mu. A lane carries one value of mu.
std::vector<scatter_state> scatter(const scatter_steps& steps, const cvector& mu);

//! A state for each sample, just before its kick.
using trace_of_states = std::vector<scatter_state>;

/*!
 * The left Jost solution, and then for each polarisation the right one that ends in its
 * component.
 * \param slopes whether the derivatives are wanted
 * \param first, count the samples whose states are wanted
 */
std::vector<trace_of_states> trace(const scatter_steps& steps,
                                   cdouble mu,
                                   bool slopes,
                                   std::size_t first,
                                   std::size_t count);

} // namespace gr::nfdm::kernels
