// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/convolutional.h"

#include <algorithm>
#include <bitset>
#include <cmath>

namespace gr::nfdm {
namespace {

constexpr std::size_t constraint_length = 7;
constexpr std::size_t trellis_states = 64;
//! The decoder goes round the circle by this many steps before and after the word. After
//! six constraint lengths, the unknown start and end no longer affect it.
constexpr std::size_t traceback = 6 * constraint_length;

//! The generators of constraint length 7 with the largest free distance, 15. The newest
//! input bit is the highest of the seven.
constexpr std::array<unsigned, 3> generators{ 0133, 0171, 0165 };

std::uint8_t code_bit(unsigned window, std::size_t which)
{
    return std::bitset<constraint_length>(window & generators[which]).count() & 1U;
}

} // namespace

std::vector<std::uint8_t> encode_convolutional(const std::vector<std::uint8_t>& bits,
                                               std::size_t outputs)
{
    std::vector<std::uint8_t> code;
    for (std::size_t n = 0; n < bits.size(); ++n) {
        unsigned window = 0;
        for (std::size_t back = 0; back < constraint_length; ++back) {
            window = window << 1U | bits[(n + bits.size() - back) % bits.size()];
        }
        for (std::size_t which = 0; which < outputs; ++which) {
            code.push_back(code_bit(window, which));
        }
    }
    return code;
}

std::vector<std::uint8_t> decode_convolutional(const std::vector<float>& llrs,
                                               std::size_t outputs,
                                               std::size_t zeros)
{
    std::vector<std::uint8_t> bits(llrs.size() / outputs);
    const auto place_of = [&](std::size_t step) {
        return (step + traceback * (bits.size() - 1)) % bits.size();
    };
    std::array<float, trellis_states> metrics{};
    std::vector<std::array<std::uint8_t, trellis_states>> oldest_bits(bits.size() +
                                                                      2 * traceback);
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
        std::array<float, generators.size()> own{};
        std::copy_n(&llrs[outputs * place_of(step)], outputs, own.begin());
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
        if (place_of(step) + zeros >= bits.size()) {
            std::fill(metrics.begin() + trellis_states / 2, metrics.end(), -HUGE_VALF);
        }
    }
    std::size_t state =
        std::max_element(metrics.begin(), metrics.end()) - metrics.begin();
    for (std::size_t step = oldest_bits.size(); step-- > traceback;) {
        bits[place_of(step)] = state / (trellis_states / 2);
        state = (2 * state + oldest_bits[step][state]) % trellis_states;
    }
    return bits;
}

} // namespace gr::nfdm
