// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/find_roots.h"

namespace gr::nfdm {

//! Up to kernels::tile_pulses consecutive pulses, and their spectra once measured.
struct measured_tile {
    const cfloat* samples = nullptr;
    std::size_t first = 0; //!< the place of its first pulse in the outputs
    std::size_t count = 0;
    std::vector<kernels::root_rows> roots;
    kernels::row found{};
    bool wants_noise = false; //!< the level is being estimated
    float least_roots = 0;    //!< the fewest that a symbol has

    bool has_spectrum(std::size_t lane) const { return found[lane] >= least_roots; }
};

//! The first stage, from samples to spectra. Each thread has its own.
class spectrum_meter
{
public:
    explicit spectrum_meter(const kernels::search_plan& plan)
        : d_plan(plan),
          d_scratch(plan.scratch_rows())
    {
    }

    void measure(measured_tile& tile, bool with_b)
    {
        kernels::find_roots(d_plan,
                            tile.samples,
                            tile.count,
                            with_b,
                            d_scratch.data(),
                            tile.roots.data(),
                            tile.found);
    }

private:
    const kernels::search_plan& d_plan;
    std::vector<kernels::row> d_scratch;
};

} // namespace gr::nfdm
