// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/likelihood.h"

//! \file
//! These kernels turn the costs of all labels into averages over their probabilities.

namespace gr::nfdm::kernels {

//! Computes the mean distance over all hypotheses, each weighted by its posterior
//! probability.
extern kernel<void(
    const gaussian_models& models, const row* costs, std::size_t count, row& out)>
    expected_distance;

//! Computes the LLR ln(P(1) / P(0)) of each bit of a label, most significant first, from
//! the costs of all 2^bits labels. The results are always finite. `run_costs` is null, or
//! as in best_match, which saves reading most of the costs.
extern kernel<void(const row* costs,
                   const row* run_costs,
                   std::size_t bits,
                   std::size_t count,
                   row* llrs)>
    soft_bits;

} // namespace gr::nfdm::kernels
