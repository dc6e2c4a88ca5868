// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/ldpc.h>

#include "fec/ldpc_tables.h"
#include "kernels/check_nodes.h"
#include "modulation/shaper.h"
#include "support/numbers.h"
#include "support/require.h"
#include "support/text.h"

#include <algorithm>
#include <sstream>

namespace gr::nfdm {
namespace {

constexpr std::size_t shortest_word = 648;
constexpr std::size_t most_lift = 81;
//! An LLR beyond this is taken for this. It keeps sums far from overflow.
constexpr float most_llr = 1000;

} // namespace

std::vector<std::string> ldpc_code::rates() { return { "1/2", "2/3", "3/4", "5/6" }; }

ldpc_code::ldpc_code(std::size_t length, const std::string& rate)
    : d_lift(length / columns)
{
    const std::vector<std::string> known = rates();
    const auto place = std::find(known.begin(), known.end(), rate);
    if (place == known.end()) {
        refuse("rate is {}, but must be one of {}", quote(rate), fmt::join(known, ", "));
    }
    if (length % shortest_word != 0 || length == 0 || d_lift > most_lift) {
        refuse("length is {}, but must be 648, 1296 or 1944", length);
    }
    std::istringstream table(ldpc_prototypes.at(
        (length / shortest_word - 1) * known.size() + (place - known.begin())));
    std::string entry;
    for (std::size_t n = 0; table >> entry; ++n) {
        d_layers.resize(n / columns + 1);
        if (entry != "-") {
            d_layers.back().push_back({ n % columns, std::stoul(entry) });
        }
    }
}

void ldpc_code::add_block(const edge& block,
                          const std::uint8_t* word,
                          std::uint8_t* sums) const
{
    std::array<std::uint8_t, most_lift> rotated{};
    const std::uint8_t* bits = word + block.column * d_lift;
    std::rotate_copy(bits, bits + block.shift, bits + d_lift, rotated.begin());
    std::transform(sums, sums + d_lift, rotated.begin(), sums, std::bit_xor());
}

bool ldpc_code::is_valid(const std::vector<std::uint8_t>& word) const
{
    return std::all_of(
        d_layers.begin(), d_layers.end(), [&](const std::vector<edge>& layer) {
            std::array<std::uint8_t, most_lift> sums{};
            for (const edge& block : layer) {
                add_block(block, word.data(), sums.data());
            }
            return sums == decltype(sums){};
        });
}

std::vector<std::uint8_t> ldpc_code::encode(std::vector<std::uint8_t> bits) const
{
    if (bits.size() != data_bits()) {
        refuse("bits has {} values, but this code takes {}", bits.size(), data_bits());
    }
    require_bits(data_bits(), bits);
    const std::size_t first_parity = columns - d_layers.size();
    bits.resize(length());
    // In the sum of all layers, every parity column cancels but the first.
    for (const std::vector<edge>& layer : d_layers) {
        for (const edge& block : layer) {
            if (block.column < first_parity) {
                add_block(block, bits.data(), &bits[first_parity * d_lift]);
            }
        }
    }
    // Each layer then has one unknown column, which is its last.
    for (std::size_t row = 0; row + 1 < d_layers.size(); ++row) {
        const std::vector<edge>& layer = d_layers[row];
        for (std::size_t e = 0; e + 1 < layer.size(); ++e) {
            add_block(layer[e], bits.data(), &bits[layer.back().column * d_lift]);
        }
    }
    return bits;
}

ldpc_code::decoded ldpc_code::decode(const std::vector<float>& llrs, int iterations) const
{
    if (llrs.size() != length()) {
        refuse("llrs has {} values, but this code takes {}", llrs.size(), length());
    }
    require_range("iterations", iterations, 0, 10000);
    std::vector<float> beliefs(length());
    std::transform(llrs.begin(), llrs.end(), beliefs.begin(), [](float llr) {
        return std::isnan(llr) ? 0 : -std::clamp(llr, -most_llr, most_llr);
    });
    const std::size_t width = ceil_div(d_lift, 16) * 16;
    std::vector<float> gathered(columns * width);
    std::size_t edges = 0;
    for (const std::vector<edge>& layer : d_layers) {
        edges += layer.size();
    }
    std::vector<float> messages(edges * width);
    decoded result{ std::vector<std::uint8_t>(length()), false };
    for (int iteration = 0;; ++iteration) {
        std::transform(beliefs.begin(),
                       beliefs.end(),
                       result.word.begin(),
                       [](float belief) { return belief < 0; });
        result.valid = is_valid(result.word);
        if (result.valid || iteration == iterations) {
            return result;
        }
        float* own_messages = messages.data();
        for (const std::vector<edge>& layer : d_layers) {
            for (std::size_t e = 0; e < layer.size(); ++e) {
                const float* column = &beliefs[layer[e].column * d_lift];
                std::rotate_copy(column,
                                 column + layer[e].shift,
                                 column + d_lift,
                                 &gathered[e * width]);
                std::fill_n(gathered.data() + e * width + d_lift, width - d_lift, 0.F);
            }
            kernels::update_checks(gathered.data(), own_messages, layer.size(), width);
            for (std::size_t e = 0; e < layer.size(); ++e) {
                const float* row = &gathered[e * width];
                std::rotate_copy(row,
                                 row + d_lift - layer[e].shift,
                                 row + d_lift,
                                 &beliefs[layer[e].column * d_lift]);
            }
            own_messages += layer.size() * width;
        }
    }
}

} // namespace gr::nfdm
