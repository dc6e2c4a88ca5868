// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/find_roots.h"
#include "kernels/matched_filter.h"
#include "schemes/solitons/soliton_model.h"

namespace gr::nfdm {

//! Returns the searches that are worth choosing from, in the order of rising decimation
//! and error. The first is that on all samples.
std::vector<decimated_search> decimated_searches(const soliton_model& expected);

//! Returns the bank at the lowest rate at which the distance between any two waveforms
//! stays within 1%. If no rate is lower than the bank's own, it returns an empty one.
kernels::waveform_bank decimated_bank(const kernels::waveform_bank& full,
                                      std::size_t polarisations);

} // namespace gr::nfdm
