// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/payload_code.h"

#include "modulation/labels.h"
#include "support/interruption.h"

#include <boost/crc.hpp>

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr std::size_t crc_bits = 32;
//! The LLR of a shortened bit, which is known to be zero.
constexpr float known_zero = -1000;
//! Few words that have not converged after this many iterations do so later.
constexpr int hasty_iterations = 25;

std::uint32_t packet_check(const frame_header& header, const std::uint8_t* data)
{
    boost::crc_32_type crc;
    crc.process_bytes(header.bytes().data(), 4);
    crc.process_bytes(data, header.length);
    return crc.checksum();
}

} // namespace

payload_code::payload_code(const std::string& code)
{
    for (const std::size_t length : { 648, 1296, 1944 }) {
        if (code != "none") {
            d_codes.emplace_back(length, code);
        }
    }
}

std::vector<payload_code::word> payload_code::words_of(std::size_t bytes) const
{
    if (d_codes.empty()) {
        return {};
    }
    const std::size_t total = 8 * bytes + crc_bits;
    const std::size_t count = ceil_div(total, d_codes.back().data_bits());
    const ldpc_code& code =
        *std::find_if(d_codes.begin(), d_codes.end(), [&](const ldpc_code& one) {
            return one.data_bits() * count >= total;
        });
    const std::size_t parity = code.length() - code.data_bits();
    std::vector<word> words;
    for (std::size_t w = 0; w < count; ++w) {
        word& next = words.emplace_back(word{ &code, (total + w) / count, 0 });
        // A short word needs a lower rate than a long one, so it keeps two fifths of the
        // parity bits on top of its share. Those that are sent are spread evenly.
        next.parity_bits =
            std::min(parity, next.data_bits * parity / code.data_bits() + 2 * parity / 5);
    }
    return words;
}

//! Calls visit() with the place in the code word of each bit that is sent.
template <class Visit>
void payload_code::word::for_each_sent(Visit visit) const
{
    for (std::size_t place = 0; place < data_bits; ++place) {
        visit(place);
    }
    const std::size_t parity = code->length() - code->data_bits();
    for (std::size_t i = 0; i < parity_bits; ++i) {
        visit(code->data_bits() + (parity_bits == parity ? i : i * parity / parity_bits));
    }
}

std::size_t payload_code::code_bits(std::size_t bytes) const
{
    std::size_t sum = d_codes.empty() ? 8 * bytes + crc_bits : 0;
    for (const word& one : words_of(bytes)) {
        sum += one.data_bits + one.parity_bits;
    }
    return sum;
}

std::vector<std::uint8_t> payload_code::encode(const frame_header& header,
                                               const std::uint8_t* data) const
{
    std::vector<std::uint8_t> bits(8 * std::size_t{ header.length } + crc_bits);
    for (std::size_t i = 0; i < header.length; ++i) {
        unpack_bits(data[i], 8, &bits[8 * i]);
    }
    unpack_bits(packet_check(header, data), crc_bits, &bits[bits.size() - crc_bits]);
    std::vector<std::uint8_t> code;
    const std::uint8_t* next = bits.data();
    for (const word& one : words_of(header.length)) {
        std::vector<std::uint8_t> own(next, next + one.data_bits);
        next += one.data_bits;
        own.resize(one.code->data_bits());
        own = one.code->encode(std::move(own));
        one.for_each_sent([&](std::size_t place) { code.push_back(own[place]); });
    }
    return d_codes.empty() ? bits : code;
}

payload_code::decoded
payload_code::decode(const frame_header& header,
                     const std::vector<float>& llrs,
                     std::vector<ldpc_code::decoded>* progress) const
{
    decoded result{ {}, std::vector<std::uint8_t>(llrs.size()) };
    std::transform(
        llrs.begin(), llrs.end(), result.bits.begin(), [](float llr) { return llr > 0; });
    std::vector<std::uint8_t> bits =
        d_codes.empty() ? result.bits : std::vector<std::uint8_t>();
    std::size_t first = 0;
    for (const word& one : words_of(header.length)) {
        checkpoint();
        std::vector<float> own(one.code->length());
        std::fill(&own[one.data_bits], &own[one.code->data_bits()], known_zero);
        one.for_each_sent(
            [&, next = first](std::size_t place) mutable { own[place] = llrs[next++]; });
        if (progress != nullptr && progress->size() == result.valid_words &&
            !progress->emplace_back(one.code->decode(own, hasty_iterations)).valid) {
            progress->pop_back();
            return {};
        }
        const ldpc_code::decoded found =
            progress != nullptr ? (*progress)[result.valid_words] : one.code->decode(own);
        bits.insert(bits.end(), found.word.data(), found.word.data() + one.data_bits);
        result.valid_words += found.valid ? 1 : 0;
        one.for_each_sent(
            [&](std::size_t place) { result.bits[first++] = found.word[place]; });
    }
    std::vector<std::uint8_t> data(header.length);
    for (std::size_t i = 0; i < data.size(); ++i) {
        data[i] = pack_bits(&bits[8 * i], 8);
    }
    if (pack_bits(&bits[8 * data.size()], crc_bits) ==
        packet_check(header, data.data())) {
        result.data = std::move(data);
    }
    return result;
}

} // namespace gr::nfdm
