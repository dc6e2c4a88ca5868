// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/types.h>

#include <cstdint>

/*! \file
 * The codes of `gr-nfdm transmit`, both from gr-fec. Recordings depend on them.
 */

namespace gr::nfdm {

//! The bytes that a burst of this many bits carries under encode_burst().
NFDM_API std::size_t coded_capacity(std::size_t burst_bits);

/*!
 * A burst's bits for coded_capacity() bytes: scrambled, under the convolutional code of
 * rate 1/2 and constraint length 7, and interleaved.
 */
NFDM_API std::vector<std::uint8_t> encode_burst(const std::vector<std::uint8_t>& bytes,
                                                std::size_t burst_bits);

//! The likeliest bytes for a burst's LLRs, by the Viterbi algorithm.
NFDM_API std::vector<std::uint8_t> decode_burst(const std::vector<float>& llrs);

/*!
 * Fills in the lost rows of packets, each column of which is a word of a shortened
 * Reed-Solomon code. With the last `parity` rows named as lost, it encodes.
 *
 * \throws std::invalid_argument for more than 255 rows, or more lost ones than `parity`
 */
NFDM_API void repair_packets(matrix<std::uint8_t>& packets,
                             std::size_t parity,
                             const std::vector<int>& lost);

} // namespace gr::nfdm
