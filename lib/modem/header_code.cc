// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/header_code.h"

#include "fec/convolutional.h"
#include "modulation/labels.h"

#include <boost/crc.hpp>

namespace gr::nfdm {
namespace {

constexpr std::size_t header_bits = frame_header::code_bits / 3;

std::uint32_t header_check(const frame_header& header)
{
    boost::crc_optimal<frame_header::check_bits, 0x80F, 0xFFF> crc;
    crc.process_bytes(header.bytes().data(), 4);
    return crc.checksum() ^ (header.raw ? 0xFFFU : 0U);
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
    std::vector<std::uint8_t> bits(header_bits);
    unpack_bits(header.length, frame_header::length_bits, bits.data());
    unpack_bits(
        header.number, frame_header::number_bits, &bits[frame_header::length_bits]);
    unpack_bits(header_check(header),
                frame_header::check_bits,
                &bits[header_bits - frame_header::check_bits]);
    return encode_convolutional(bits, 3);
}

std::optional<frame_header> decode_header(const std::vector<float>& llrs)
{
    const auto bits = decode_convolutional(llrs, 3);
    frame_header header{ pack_bits(bits.data(), frame_header::length_bits),
                         static_cast<std::uint16_t>(
                             pack_bits(&bits[frame_header::length_bits],
                                       frame_header::number_bits)) };
    const std::uint32_t check = pack_bits(&bits[header_bits - frame_header::check_bits],
                                          frame_header::check_bits);
    header.raw = check != header_check(header);
    return check == header_check(header) ? std::optional(header) : std::nullopt;
}

} // namespace gr::nfdm
