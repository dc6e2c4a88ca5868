// SPDX-License-Identifier: GPL-3.0-or-later
// This file compiles the kernels for each instruction set, and defines the functions that
// call the chosen one.
#include "kernels/carrier_fit.h"
#include "kernels/carrier_refinement.h"
#include "kernels/check_nodes.h"
#include "kernels/compressed_matrix.h"
#include "kernels/continuous.h"
#include "kernels/darboux.h"
#include "kernels/fiber_step.h"
#include "kernels/filter.h"
#include "kernels/find_roots.h"
#include "kernels/flush_denormals.h"
#include "kernels/kerr.h"
#include "kernels/matched_filter.h"
#include "kernels/noise.h"
#include "kernels/peel.h"
#include "kernels/scatter.h"
#include "kernels/soft_bits.h"

#include <algorithm>

#define HWY_TARGET_INCLUDE "kernels/dispatch.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

// Highway includes this file again for each target. So the parts below have no include
// guards and include nothing themselves, and each may use those before it.
HWY_BEFORE_NAMESPACE();
// clang-format off
#include "kernels/complex-inl.h"
#include "kernels/columns-inl.h"
#include "kernels/dense-inl.h"
#include "kernels/check_nodes-inl.h"
#include "kernels/filter-inl.h"
#include "kernels/kerr-inl.h"
#include "kernels/fiber_step-inl.h"
#include "kernels/noise-inl.h"
#include "kernels/matched_filter-inl.h"
#include "kernels/darboux-inl.h"
#include "kernels/peel-inl.h"
#include "kernels/scattering_step-inl.h"
#include "kernels/manakov_step-inl.h"
#include "kernels/scatter-inl.h"
#include "kernels/pulse_lanes-inl.h"
#include "kernels/scalar_lanes-inl.h"
#include "kernels/manakov_lanes-inl.h"
#include "kernels/root_search-inl.h"
#include "kernels/find_roots-inl.h"
#include "kernels/mahalanobis-inl.h"
#include "kernels/screen-inl.h"
#include "kernels/point_likelihood-inl.h"
#include "kernels/likelihood-inl.h"
#include "kernels/soft_bits-inl.h"
#include "kernels/continuous-inl.h"
#include "kernels/continuous_covariance-inl.h"
#include "kernels/compressed_matrix-inl.h"
#include "kernels/carrier_fit-inl.h"
#include "kernels/carrier_refinement-inl.h"
// clang-format on

namespace gr::nfdm::kernels::HWY_NAMESPACE {

std::int64_t running_target() { return HWY_TARGET; }
std::size_t float_lanes() { return lanes; }

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

//! Defines a kernel that its header has declared, from the functions of the same name
//! that Highway has compiled. `set_up` is a statement that runs before each call.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are a name and a statement.
#define NFDM_KERNEL_WITH(name, set_up)                                                   \
    HWY_EXPORT(name);                                                                    \
    decltype(name) name = [](auto... arguments) {                                        \
        set_up;                                                                          \
        return HWY_DYNAMIC_DISPATCH(name)(arguments...);                                 \
    }
// NOLINTEND(bugprone-macro-parentheses)

#define NFDM_KERNEL(name) NFDM_KERNEL_WITH(name, )

//! Defines a kernel whose values may become denormal, which would make it very slow.
#define NFDM_FLUSHING_KERNEL(name) NFDM_KERNEL_WITH(name, const flush_denormals fast)

NFDM_KERNEL(add_correlations);
NFDM_KERNEL(add_noise);
NFDM_KERNEL(apply_layers);
NFDM_KERNEL(constellation_costs);
NFDM_KERNEL(copy_usable);
NFDM_KERNEL(decimate_pulse);
NFDM_KERNEL(exponentiate);
NFDM_KERNEL(filter);
NFDM_KERNEL(float_lanes);
NFDM_KERNEL(group_moments);
NFDM_KERNEL(kerr_step);
NFDM_KERNEL(log_transmission);
NFDM_KERNEL(mix);
NFDM_KERNEL(multiply);
NFDM_KERNEL(overlap);
NFDM_KERNEL(phase_costs);
NFDM_KERNEL(running_target);
NFDM_KERNEL(shift_frequency);
NFDM_KERNEL(unmix);
NFDM_KERNEL(weigh_matrices);
NFDM_KERNEL(weighted_sum);

NFDM_FLUSHING_KERNEL(continuous_covariance);
NFDM_FLUSHING_KERNEL(darboux);
NFDM_FLUSHING_KERNEL(darboux_double);
NFDM_FLUSHING_KERNEL(expected_distance);
NFDM_FLUSHING_KERNEL(find_roots);
NFDM_FLUSHING_KERNEL(fit_group);
NFDM_FLUSHING_KERNEL(match_hypotheses);
NFDM_FLUSHING_KERNEL(match_waveforms);
NFDM_FLUSHING_KERNEL(match_rings);
NFDM_FLUSHING_KERNEL(measure_continuous);
NFDM_FLUSHING_KERNEL(multiply_compressed);
NFDM_FLUSHING_KERNEL(peel);
NFDM_FLUSHING_KERNEL(refine_spectrum);
NFDM_FLUSHING_KERNEL(scatter);
NFDM_FLUSHING_KERNEL(scatter_blocks);
NFDM_FLUSHING_KERNEL(soft_bits);
NFDM_FLUSHING_KERNEL(step_fiber);
NFDM_FLUSHING_KERNEL(step_fiber_double);
NFDM_FLUSHING_KERNEL(superpose);
NFDM_FLUSHING_KERNEL(take_residual);
NFDM_FLUSHING_KERNEL(trace);
NFDM_FLUSHING_KERNEL(update_checks);

const std::vector<std::int64_t>& available_targets()
{
    // Highway is asked only once, because each query makes it choose the best target
    // again. On ARM, its list omits NEON where the crypto extension is missing.
    static const auto targets = [] {
        const auto found = hwy::SupportedAndGeneratedTargets();
        return found.empty() ? std::vector<std::int64_t>{ HWY_STATIC_TARGET } : found;
    }();
    return targets;
}

void choose_target(std::int64_t target) { hwy::GetChosenTarget().Update(target); }

} // namespace gr::nfdm::kernels
#endif
