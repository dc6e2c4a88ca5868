// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/find_roots.h"

#include <gnuradio/nfdm/grid.h>

namespace gr::nfdm {

//! Roots whose Im lambda is below this fraction of the lowest expected count as noise.
//! A symbol is already mistaken when Im lambda halves, so dropping these costs nothing.
constexpr double noise_root_share = 0.25;

//! The search begins on a decimated grid, on which dt times the sum of the peak amplitude
//! and |Re lambda| is at most this value. The eigenvalues are then accurate to 1% of
//! Im lambda, which is within kernels::polishing_step.
constexpr double coarsest_rate = 0.55;
constexpr std::size_t most_stride = 8;
//! Up to this many samples, making that grid and polishing its roots take longer than the
//! grid saves.
constexpr std::size_t short_pulse = 32;

//! What is known in advance of the pulses whose eigenvalues are sought.
struct root_range {
    void add(cdouble lambda)
    {
        lowest = std::min(lowest, lambda.imag());
        highest = std::max(highest, lambda.imag());
        fastest = std::max(fastest, std::abs(lambda.real()));
    }

    std::size_t count;
    double peak;                           //!< the largest amplitude of a pulse
    double lowest = HUGE_VAL, highest = 0; //!< of Im lambda
    double fastest = 0;                    //!< the largest |Re lambda|
};

//! Plans the grids of the single-precision search. The plan has no starting points yet.
kernels::search_plan plan_roots(const grid& g,
                                std::size_t polarisations,
                                const root_range& roots,
                                std::size_t decimation = 1);

} // namespace gr::nfdm
