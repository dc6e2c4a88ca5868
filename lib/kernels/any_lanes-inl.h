// SPDX-License-Identifier: GPL-3.0-or-later
// This file loads a tile's pulses into the lanes class for their count of polarisations.

#if defined(NFDM_ANY_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_ANY_LANES_INL_H
#undef NFDM_ANY_LANES_INL_H
#else
#define NFDM_ANY_LANES_INL_H
#endif

#include "kernels/manakov_lanes-inl.h"
#include "kernels/scalar_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

template <std::size_t Polarisations>
using lanes_for = std::conditional_t<Polarisations == 1, scalar_lanes, manakov_lanes>;

//! Calls visit(loaded lanes, index of their first pulse) until all `count` pulses are
//! done.
//! \param memory receives the steps
template <class Visit>
HWY_INLINE void for_each_lanes(std::size_t samples,
                               std::size_t polarisations,
                               float dt,
                               const cfloat* pulses,
                               std::size_t count,
                               void* memory,
                               Visit visit)
{
    const auto run = [&](auto taken) HWY_ATTR {
        for (std::size_t lane = 0; lane < count; lane += lanes) {
            taken.take(pulses + lane * samples * polarisations,
                       std::min(lanes, count - lane),
                       dt);
            visit(taken, lane);
        }
    };
    polarisations == 1 ? run(scalar_lanes(samples, samples, memory))
                       : run(manakov_lanes(samples, samples, chart::axes, memory));
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
