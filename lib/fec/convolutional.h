// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <vector>

//! \file
//! Tail-biting convolutional codes of constraint length 7, with 2 or 3 code bits for each
//! data bit. A word that ends in six zeros is that of the terminated code.

namespace gr::nfdm {

std::vector<std::uint8_t> encode_convolutional(const std::vector<std::uint8_t>& bits,
                                               std::size_t outputs);

//! Returns the likeliest data bits for the LLRs of a word, by the Viterbi algorithm.
//! \param zeros how many bits at the end are known to be zero
std::vector<std::uint8_t> decode_convolutional(const std::vector<float>& llrs,
                                               std::size_t outputs,
                                               std::size_t zeros = 0);

} // namespace gr::nfdm
