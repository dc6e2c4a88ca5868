// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

//! \file
//! The header of a modem's frame, under a CRC and a tail-biting convolutional code of
//! rate 1/3.

namespace gr::nfdm {

struct frame_header {
    static constexpr std::size_t length_bits = 14;
    static constexpr std::size_t number_bits = 16;
    static constexpr std::size_t check_bits = 12;
    static constexpr std::size_t code_bits = 3 * (length_bits + number_bits + check_bits);
    //! This length marks a frame without a packet, which fills a pause in continuous
    //! mode.
    static constexpr std::uint32_t idle = (1U << length_bits) - 1;

    std::uint32_t length; //!< the bytes of the packet
    std::uint16_t number = 0;
    //! Whether the frame carries raw pulses, whose count then fills both fields.
    bool raw = false;

    static frame_header of_pulses(std::uint32_t count)
    {
        return { count >> number_bits, static_cast<std::uint16_t>(count), true };
    }
    std::uint32_t raw_pulses() const { return length << number_bits | number; }

    //! Returns the length and the number as four bytes, most significant first.
    std::array<std::uint8_t, 4> bytes() const;
};

//! Returns frame_header::code_bits bits.
std::vector<std::uint8_t> encode_header(const frame_header& header);

//! Returns the likeliest header for the LLRs of those bits, unless its CRC fails.
std::optional<frame_header> decode_header(const std::vector<float>& llrs);

} // namespace gr::nfdm
