// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/error_correction.h>

#include "fec/convolutional.h"
#include "modulation/labels.h"
#include "support/require.h"

#include <algorithm>
#include <cmath>

namespace gr::nfdm {
namespace {

constexpr std::size_t tail = 6; //!< the zeros that end a word

// Long bursts are divided into codewords of about this many data bytes, which bounds the
// decoder's memory.
constexpr std::size_t word_bytes = 4096;

// No bit is trusted beyond this LLR, which is an error probability of 1 in 3000.
constexpr float full_llr = 8;

std::size_t words_in(std::size_t burst_bits)
{
    return std::max<std::size_t>(ceil_div(burst_bits, 16 * word_bytes), 1);
}

//! Returns a byte of the scrambling sequence. Without scrambling, a file of zeros would
//! send one symbol throughout, which cannot train the equaliser.
std::uint8_t scrambling(std::size_t index)
{
    return static_cast<std::uint8_t>(random_word(0, index));
}

//! Calls visit(first byte, number of bytes, first code bit) for each codeword of a burst.
template <class Visit>
void for_each_word(std::size_t burst_bits, Visit visit)
{
    const std::size_t words = words_in(burst_bits);
    const std::size_t each = coded_capacity(burst_bits) / words;
    for (std::size_t w = 0; each > 0 && w < words; ++w) {
        visit(w * each, each, w * 2 * (8 * each + tail));
    }
}

} // namespace

std::size_t coded_capacity(std::size_t burst_bits)
{
    const std::size_t words = words_in(burst_bits);
    return words * ((std::max(burst_bits / words / 2, tail) - tail) / 8);
}

std::vector<std::uint8_t> encode_burst(const std::vector<std::uint8_t>& bytes,
                                       std::size_t burst_bits)
{
    require_range("burst_bits", burst_bits, 1, 1U << 30U);
    if (bytes.size() != coded_capacity(burst_bits)) {
        refuse("bytes has {} values, but a burst of {} bits carries {}",
               bytes.size(),
               burst_bits,
               coded_capacity(burst_bits));
    }
    std::vector<std::uint8_t> burst(burst_bits);
    const std::size_t step = interleaver_step(burst_bits);
    for_each_word(
        burst_bits, [&](std::size_t first, std::size_t count, std::size_t start) {
            std::vector<std::uint8_t> bits(8 * count + tail);
            for (std::size_t i = 0; i < count; ++i) {
                unpack_bits(bytes[first + i] ^ scrambling(first + i), 8, &bits[8 * i]);
            }
            const auto code = encode_convolutional(bits, 2);
            for (std::size_t i = 0; i < code.size(); ++i) {
                burst[(start + i) * step % burst_bits] = code[i];
            }
        });
    return burst;
}

std::vector<std::uint8_t> decode_burst(const std::vector<float>& llrs)
{
    std::vector<std::uint8_t> bytes(
        coded_capacity(require_range("the count of llrs", llrs.size(), 1, 1U << 30U)));
    const std::size_t step = interleaver_step(llrs.size());
    for_each_word(
        llrs.size(), [&](std::size_t first, std::size_t count, std::size_t start) {
            std::vector<float> soft(2 * (8 * count + tail));
            for (std::size_t i = 0; i < soft.size(); ++i) {
                const float llr = llrs[(start + i) * step % llrs.size()];
                soft[i] = std::isnan(llr) ? 0 : std::clamp(llr, -full_llr, full_llr);
            }
            const auto bits = decode_convolutional(soft, 2, tail);
            for (std::size_t i = 0; i < count; ++i) {
                bytes[first + i] = pack_bits(&bits[8 * i], 8) ^ scrambling(first + i);
            }
        });
    return bytes;
}

} // namespace gr::nfdm
