// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/test_pattern.h"

#include "modem/frame_format.h"
#include "modulation/labels.h"
#include "support/require.h"

#include <gnuradio/nfdm/modem.h>
#include <gnuradio/nfdm/prbs.h>

namespace gr::nfdm {

std::vector<std::uint8_t> pattern_packet(int order, const frame_header& header)
{
    prbs_generator generator(order);
    generator.skip(std::uint64_t{ 8 } * header.length * header.number);
    std::vector<std::uint8_t> data(header.length);
    for (std::uint8_t& byte : data) {
        std::array<std::uint8_t, 8> bits{};
        generator.generate(bits.data(), bits.size());
        byte = pack_bits(bits.data(), bits.size());
    }
    return data;
}

std::vector<cfloat> modem::test_pattern(int order,
                                        std::size_t bursts,
                                        std::size_t pulses,
                                        std::uint64_t first_number) const
{
    require_range("pulses",
                  pulses,
                  1,
                  d_format->data_pulses({ static_cast<std::uint32_t>(max_bytes()) }));
    std::uint32_t bytes = 0;
    while (d_format->data_pulses({ bytes }) < pulses) {
        ++bytes;
    }
    constexpr std::size_t most_samples = std::size_t{ 1 } << 28U;
    std::vector<std::vector<std::uint8_t>> packets(
        require_range("bursts",
                      bursts,
                      1,
                      std::min<std::size_t>(most_samples / burst_samples(bytes), 65536)));
    for (std::size_t n = 0; n < bursts; ++n) {
        packets[n] = pattern_packet(
            order, { bytes, static_cast<std::uint16_t>(first_number + n) });
    }
    return transmit(packets, first_number);
}

} // namespace gr::nfdm
