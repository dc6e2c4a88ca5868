// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/types.h>

#include <cstdint>

//! \file
//! The code of the repair packets, and that of files in bursts with chirps. They
//! must not change, because existing recordings depend on them.

namespace gr::nfdm {

//! Returns the number of data bytes that encode_burst() fits in a burst of this many
//! bits.
NFDM_API std::size_t coded_capacity(std::size_t burst_bits);

//! Encodes coded_capacity() bytes into the bits of one burst. The bytes are scrambled,
//! encoded with the convolutional code of rate 1/2 and constraint length 7, and
//! interleaved.
NFDM_API std::vector<std::uint8_t> encode_burst(const std::vector<std::uint8_t>& bytes,
                                                std::size_t burst_bits);

//! Decodes the most likely bytes from a burst's LLRs, by the Viterbi algorithm.
NFDM_API std::vector<std::uint8_t> decode_burst(const std::vector<float>& llrs);

/*!
 * Recovers lost packets by erasure decoding. Each row is a packet, and each column is a
 * codeword of a shortened Reed-Solomon code. To encode, name the last `parity` rows as
 * lost.
 *
 * \throws std::invalid_argument if there are more than 255 rows, or more than `parity`
 * are lost
 */
NFDM_API void repair_packets(matrix<std::uint8_t>& packets,
                             std::size_t parity,
                             const std::vector<int>& lost);

} // namespace gr::nfdm
