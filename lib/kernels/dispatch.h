// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

//! \file
//! Each kernel is compiled once for every instruction set, which Highway calls a target.
//! These declarations report and choose the target that runs.

namespace gr::nfdm::kernels {

//! A kernel is called like a function, and runs its version for the chosen target.
template <class Signature>
using kernel = Signature* const;

//! The targets that both this build and this processor have, best first.
const std::vector<std::int64_t>& available_targets();

//! Asks a kernel which target it was compiled for, and so tells which code really runs.
extern kernel<std::int64_t()> running_target;

//! Returns how many floats the running kernels hold in a SIMD vector.
extern kernel<std::size_t()> float_lanes;

//! Makes all kernels run on one of available_targets().
void choose_target(std::int64_t target);

} // namespace gr::nfdm::kernels
