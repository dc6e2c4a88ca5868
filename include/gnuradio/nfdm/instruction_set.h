// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>

#include <string>
#include <vector>

namespace gr::nfdm {

//! The instruction set that the vector kernels run on, such as "AVX2".
NFDM_API std::string instruction_set();

//! The instruction sets that both this build and this processor have, best first.
NFDM_API std::vector<std::string> instruction_sets();

//! Runs the kernels on one of instruction_sets(). Call it while nothing streams.
NFDM_API void set_instruction_set(const std::string& name);

} // namespace gr::nfdm
