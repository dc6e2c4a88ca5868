// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <array>

//! \file One pulse in double precision. scattering_step-inl.h has the method and the
//! symbols.

namespace gr::nfdm::kernels {

struct scatter_step {
    cdouble s;
    double alpha;
    double beta;
};

//! v and its derivative by 2j mu.
struct scatter_state {
    std::array<cdouble, 2> v;
    std::array<cdouble, 2> d;
};

//! The state after the last sample, for each mu. A lane carries one value of mu.
std::vector<scatter_state> scatter(const std::vector<scatter_step>& steps,
                                   const cvector& mu);

/*!
 * The state at every sample, just before the sample's kick.
 * \param backwards follow the right Jost solution, from the last sample to the first
 */
std::vector<scatter_state>
trace(const std::vector<scatter_step>& steps, cdouble mu, bool backwards);

} // namespace gr::nfdm::kernels
