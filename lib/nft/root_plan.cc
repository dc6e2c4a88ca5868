// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/root_plan.h"

#include "support/numbers.h"

#include <algorithm>

namespace gr::nfdm {

kernels::search_plan plan_roots(const grid& g,
                                std::size_t polarisations,
                                const root_range& roots,
                                std::size_t decimation)
{
    const double dt = g.dt() * static_cast<double>(decimation);
    kernels::search_plan plan;
    plan.input_samples = g.samples();
    plan.decimation = decimation;
    plan.samples = ceil_div(plan.input_samples - 1, decimation) + 1;
    plan.dt = static_cast<float>(dt);
    plan.roots = roots.count;
    plan.polarisations = polarisations;
    const double rate = std::max(roots.peak, 2 * roots.highest) + roots.fastest;
    plan.stride =
        std::clamp<std::size_t>(static_cast<std::size_t>(coarsest_rate / (rate * dt)),
                                1,
                                plan.samples > short_pulse ? most_stride : 1);
    plan.min_mu_imag = static_cast<float>(noise_root_share * roots.lowest * dt);
    // The interval is the narrowest soliton's width, 1 / (2 eta), so that every soliton
    // contains a point at which b can be evaluated.
    plan.b_interval =
        static_cast<std::size_t>(std::clamp(0.5 / (roots.highest * dt), 4.0, 256.0));
    return plan;
}

} // namespace gr::nfdm
