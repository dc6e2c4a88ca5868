// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/prbs.h>

#include "support/require.h"

#include <array>

namespace gr::nfdm {
namespace {

//! Bit n is the sum of the bits n - tap and n - order.
struct prbs_polynomial {
    unsigned order;
    unsigned tap;
    bool inverted;
};

const prbs_polynomial& polynomial_of(int order)
{
    static constexpr std::array<prbs_polynomial, 6> all{ { { 7, 6, false },
                                                           { 9, 5, false },
                                                           { 11, 9, false },
                                                           { 15, 14, true },
                                                           { 23, 18, true },
                                                           { 31, 28, true } } };
    for (const prbs_polynomial& one : all) {
        if (static_cast<int>(one.order) == order) {
            return one;
        }
    }
    refuse("order is {}, but must be 7, 9, 11, 15, 23 or 31", order);
}

} // namespace

prbs_generator::prbs_generator(int order)
    : d_order(polynomial_of(order).order),
      d_tap(polynomial_of(order).tap),
      d_register((1U << d_order) - 1),
      d_invert(polynomial_of(order).inverted ? 1 : 0)
{
}

bool prbs_generator::inverted() const
{
    return (d_invert != 0) != polynomial_of(order()).inverted;
}

std::optional<prbs_generator> prbs_generator::continuing(const std::uint8_t* bits,
                                                         bool inverted) const
{
    prbs_generator made = *this;
    made.d_invert ^= inverted ? 1 : 0;
    made.d_register = 0;
    for (unsigned i = 0; i < d_order; ++i) {
        made.d_register = made.d_register << 1U | ((bits[i] ^ made.d_invert) & 1U);
    }
    return made.d_register != 0 ? std::optional(made) : std::nullopt;
}

void prbs_generator::generate(std::uint8_t* bits, std::size_t count)
{
    const std::uint32_t mask = (1U << d_order) - 1;
    std::uint32_t state = d_register;
    for (std::size_t n = 0; n < count; ++n) {
        const std::uint32_t oldest = state >> (d_order - 1);
        bits[n] = oldest ^ d_invert;
        state = (state << 1U | ((oldest ^ state >> (d_tap - 1)) & 1U)) & mask;
    }
    d_register = state;
}

void prbs_generator::skip(std::uint64_t count)
{
    // A step is a linear map of the register. `columns` holds that map's power of two, by
    // squaring.
    using matrix = std::array<std::uint32_t, 32>;
    const auto mapped = [](const matrix& columns, std::uint32_t state) {
        std::uint32_t sum = 0;
        for (unsigned i = 0; i < columns.size(); ++i) {
            sum ^= (state >> i & 1U) * columns[i];
        }
        return sum;
    };
    matrix columns{};
    for (unsigned i = 0; i < d_order; ++i) {
        prbs_generator unit = *this;
        std::uint8_t bit = 0;
        unit.d_register = 1U << i;
        unit.generate(&bit, 1);
        columns[i] = unit.d_register;
    }
    for (; count > 0; count /= 2) {
        d_register = count % 2 != 0 ? mapped(columns, d_register) : d_register;
        const matrix before = columns;
        for (std::uint32_t& column : columns) {
            column = mapped(before, column);
        }
    }
}

void prbs_generator::rewind(std::size_t count)
{
    for (std::size_t n = 0; n < count; ++n) {
        d_register = d_register >> 1U | ((d_register ^ d_register >> d_tap) & 1U)
                                            << (d_order - 1);
    }
}

std::vector<std::uint8_t> prbs(int order, std::size_t count)
{
    prbs_generator generator(order);
    std::vector<std::uint8_t> bits(
        require_range("count", count, 0, std::size_t{ 1 } << 32U));
    generator.generate(bits.data(), bits.size());
    return bits;
}

} // namespace gr::nfdm
