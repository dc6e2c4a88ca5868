// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/error_correction.h>

#include "modulation/labels.h"
#include "support/require.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>
extern "C" {
#include <gnuradio/fec/rs.h>
}

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr int constraint = 7;
constexpr std::size_t tail = constraint - 1;

// Long bursts are divided into codewords of about this many data bytes, which bounds the
// decoder's memory.
constexpr std::size_t word_bytes = 4096;

// The decoder takes soft values as bytes, and keeps their top six bits. Full scale is an
// LLR of 8, which is an error probability of 1 in 3000, so one step is an LLR of 0.25.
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
            std::vector<std::uint8_t> bits(8 * count);
            for (std::size_t i = 0; i < count; ++i) {
                unpack_bits(bytes[first + i] ^ scrambling(first + i), 8, &bits[8 * i]);
            }
            std::vector<std::uint8_t> code(2 * (bits.size() + tail));
            fec::code::cc_encoder::make(static_cast<int>(bits.size()),
                                        constraint,
                                        2,
                                        { 109, 79 },
                                        0,
                                        CC_TERMINATED)
                ->generic_work(bits.data(), code.data());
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
            std::vector<std::uint8_t> soft(2 * (8 * count + tail));
            for (std::size_t i = 0; i < soft.size(); ++i) {
                const float llr = llrs[(start + i) * step % llrs.size()];
                soft[i] = static_cast<std::uint8_t>(std::clamp(
                    128 + (std::isnan(llr) ? 0 : llr) * 128 / full_llr, 0.F, 255.F));
            }
            std::vector<std::uint8_t> bits(8 * count + tail);
            fec::code::cc_decoder::make(static_cast<int>(8 * count),
                                        constraint,
                                        2,
                                        { 109, 79 },
                                        0,
                                        0, // the trellis starts and ends in state 0
                                        CC_TERMINATED)
                ->generic_work(soft.data(), bits.data());
            for (std::size_t i = 0; i < count; ++i) {
                bytes[first + i] = pack_bits(&bits[8 * i], 8) ^ scrambling(first + i);
            }
        });
    return bytes;
}

void repair_packets(matrix<std::uint8_t>& packets,
                    std::size_t parity,
                    const std::vector<int>& lost)
{
    constexpr std::size_t length = 255;
    const std::size_t rows =
        require_range("the count of packets", packets.rows(), 2, length);
    require_range("parity", parity, 1, rows - 1);
    std::vector<int> places = lost;
    std::sort(places.begin(), places.end());
    places.erase(std::unique(places.begin(), places.end()), places.end());
    require_range("the count of lost packets", places.size(), 0, parity);
    for (int& place : places) {
        place = require_range("a lost packet's row", place, 0, rows - 1) +
                static_cast<int>(length - rows);
    }
    const std::unique_ptr<void, void (*)(void*)> code(
        init_rs_char(8, 0x11d, 0, 1, parity), free_rs_char);
    const bool encoding =
        places.size() == parity && places[0] == static_cast<int>(length - parity);
    for (std::size_t column = 0; column < packets.cols(); ++column) {
        std::array<std::uint8_t, length> word{};
        for (std::size_t row = 0; row < rows; ++row) {
            word[length - rows + row] = packets(row, column);
        }
        std::array<int, length> erasures{}; // a copy, which the decoder overwrites
        std::copy(places.begin(), places.end(), erasures.begin());
        if (encoding) {
            encode_rs_char(code.get(), word.data(), &word[length - parity]);
        } else {
            decode_rs_char(code.get(),
                           word.data(),
                           erasures.data(),
                           static_cast<int>(places.size()));
        }
        for (const int place : places) {
            packets(place - (length - rows), column) = word[place];
        }
    }
}

} // namespace gr::nfdm
