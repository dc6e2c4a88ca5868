// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulation/shaper.h"

#include "modulation/labels.h"
#include "modulation/scheme.h"
#include "support/interruption.h"
#include "support/require.h"

namespace gr::nfdm {

std::unique_ptr<shaper> shaper::of(const modulation& sent, double link_z, double z)
{
    return sent.scheme().make_shaper(link_z, z);
}

std::vector<cfloat> shaper::shape_all(const std::vector<std::uint8_t>& bits)
{
    require_bits(d_bits, bits);
    std::vector<cfloat> x;
    x.reserve(bits.size() / d_bits * length());
    for (std::size_t i = 0; i < bits.size(); i += d_bits) {
        checkpoint();
        const cfloat* pulse = shape(&bits[i]);
        x.insert(x.end(), pulse, pulse + length());
    }
    return x;
}

void refuse_overlapping_pulses()
{
    refuse("ordinary QAM is a baseline for simulations, and has no bursts, modem or "
           "transceiver");
}

void random_bits(std::uint64_t seed,
                 std::uint64_t index,
                 std::size_t count,
                 std::uint8_t* bits)
{
    const std::uint64_t key = random_key(seed, random_stream::bits);
    const std::size_t words = ceil_div(count, 32);
    for (std::size_t w = 0; w < words; ++w) {
        unpack_bits(static_cast<std::uint32_t>(random_word(key, index * words + w)),
                    std::min<std::size_t>(32, count - 32 * w),
                    bits + 32 * w);
    }
}

void require_bits(std::size_t bits_per_pulse, const std::vector<std::uint8_t>& bits)
{
    if (bits_per_pulse == 0 || bits.size() % bits_per_pulse != 0) {
        refuse("bits has {} values, but must have a multiple of the {} bits of a "
               "pulse",
               bits.size(),
               bits_per_pulse);
    }
    for (std::size_t i = 0; i < bits.size(); ++i) {
        if (bits[i] > 1) {
            refuse("bits[{}] is {}, but must be 0 or 1", i, bits[i]);
        }
    }
}

} // namespace gr::nfdm
