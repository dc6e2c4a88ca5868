// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/header_code.h"

#include "modulation/labels.h"

#include <boost/crc.hpp>

#include <algorithm>
#include <bitset>

namespace gr::nfdm {
namespace {

constexpr std::size_t header_bits = frame_header::code_bits / 3;
constexpr std::size_t trellis_states = 64;
//! The generators of constraint length 7 with the largest free distance, 15. The newest
//! input bit is the highest of the seven.
constexpr std::array<unsigned, 3> generators{ 0133, 0171, 0165 };

std::uint8_t code_bit(unsigned window, std::size_t which)
{
    return std::bitset<7>(window & generators[which]).count() & 1U;
}

std::uint32_t header_check(const frame_header& header)
{
    boost::crc_optimal<frame_header::check_bits, 0x80F, 0xFFF> crc;
    crc.process_bytes(header.bytes().data(), 4);
    return crc.checksum();
}

//! Runs the Viterbi algorithm three times round the circle, and returns the middle round,
//! which the unknown start and end no longer affect.
std::array<std::uint8_t, header_bits> likeliest_bits(const std::vector<float>& llrs)
{
    std::array<float, trellis_states> metrics{};
    std::array<std::array<std::uint8_t, trellis_states>, 3 * header_bits> oldest_bits{};
    // Each branch's code bits as factors of 0 and 1, by the oldest bit, the generator and
    // the state, so that the loop over states vectorises.
    static const auto branches = [] {
        std::array<std::array<std::array<float, trellis_states>, generators.size()>, 2>
            all{};
        for (unsigned window = 0; window < 2 * trellis_states; ++window) {
            for (std::size_t which = 0; which < generators.size(); ++which) {
                all[window % 2][which][window / 2] = code_bit(window, which);
            }
        }
        return all;
    }();
    for (std::size_t step = 0; step < oldest_bits.size(); ++step) {
        const std::array own{ llrs[3 * (step % header_bits)],
                              llrs[3 * (step % header_bits) + 1],
                              llrs[3 * (step % header_bits) + 2] };
        std::array<std::array<float, trellis_states>, 2> sums;
        for (std::size_t window = 0; window < trellis_states; ++window) {
            sums[window % 2][window / 2] =
                sums[window % 2][window / 2 + trellis_states / 2] = metrics[window];
        }
        for (std::size_t state = 0; state < trellis_states; ++state) {
            const auto metric = [&](std::size_t oldest) {
                return sums[oldest][state] + branches[oldest][0][state] * own[0] +
                       branches[oldest][1][state] * own[1] +
                       branches[oldest][2][state] * own[2];
            };
            oldest_bits[step][state] = metric(1) > metric(0) ? 1 : 0;
            metrics[state] = std::max(metric(0), metric(1));
        }
    }
    std::size_t state =
        std::max_element(metrics.begin(), metrics.end()) - metrics.begin();
    std::array<std::uint8_t, header_bits> bits{};
    for (std::size_t step = oldest_bits.size(); step-- > header_bits;) {
        bits[step % header_bits] = state / (trellis_states / 2);
        state = (2 * state + oldest_bits[step][state]) % trellis_states;
    }
    return bits;
}

} // namespace

std::array<std::uint8_t, 4> frame_header::bytes() const
{
    return { static_cast<std::uint8_t>(length >> 8U),
             static_cast<std::uint8_t>(length),
             static_cast<std::uint8_t>(number >> 8U),
             static_cast<std::uint8_t>(number) };
}

std::vector<std::uint8_t> encode_header(const frame_header& header)
{
    std::array<std::uint8_t, header_bits> bits{};
    unpack_bits(header.length, frame_header::length_bits, bits.data());
    unpack_bits(
        header.number, frame_header::number_bits, &bits[frame_header::length_bits]);
    unpack_bits(header_check(header),
                frame_header::check_bits,
                &bits[header_bits - frame_header::check_bits]);
    std::vector<std::uint8_t> code;
    for (std::size_t n = 0; n < header_bits; ++n) {
        unsigned window = 0;
        for (std::size_t back = 0; back < 7; ++back) {
            window = window << 1U | bits[(n + header_bits - back) % header_bits];
        }
        for (std::size_t which = 0; which < generators.size(); ++which) {
            code.push_back(code_bit(window, which));
        }
    }
    return code;
}

std::optional<frame_header> decode_header(const std::vector<float>& llrs)
{
    const auto bits = likeliest_bits(llrs);
    const frame_header header{ pack_bits(bits.data(), frame_header::length_bits),
                               static_cast<std::uint16_t>(
                                   pack_bits(&bits[frame_header::length_bits],
                                             frame_header::number_bits)) };
    if (pack_bits(&bits[header_bits - frame_header::check_bits],
                  frame_header::check_bits) != header_check(header)) {
        return std::nullopt;
    }
    return header;
}

} // namespace gr::nfdm
