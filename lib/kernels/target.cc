// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/target.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/target.cc"
#include <hwy/foreach_target.h>

#include "kernels/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

std::int64_t running_target() { return HWY_TARGET; }
std::size_t float_lanes() { return lanes; }

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

NFDM_KERNEL(running_target);
NFDM_KERNEL(float_lanes);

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
