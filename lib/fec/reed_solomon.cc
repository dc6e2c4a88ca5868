// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/error_correction.h>

#include "support/require.h"

#include <array>
#include <set>

namespace gr::nfdm {
namespace {

constexpr std::size_t field_order = 255;

//! The powers of the generator of GF(256) with the polynomial 0x11d, twice over, and
//! their logarithms.
struct galois_field {
    std::array<std::uint8_t, 2 * field_order> power{};
    std::array<std::uint8_t, field_order + 1> log{};

    constexpr galois_field()
    {
        for (unsigned i = 0, x = 1; i < field_order;
             ++i, x = (x << 1U) ^ (x > 127 ? 0x11dU : 0U)) {
            power[i] = power[i + field_order] = x;
            log[x] = i;
        }
    }
};

} // namespace

/*!
 * Row i of a codeword has the locator X_i = alpha^(rows - 1 - i), and Sum c_i p(X_i) = 0
 * for every polynomial p whose degree is below `parity`. With the Lagrange polynomial
 * that is 1 at one lost row and 0 at the others, that sum gives the row.
 */
void repair_packets(matrix<std::uint8_t>& packets,
                    std::size_t parity,
                    const std::vector<int>& lost)
{
    static constexpr galois_field field;
    const std::size_t rows =
        require_range("the count of packets", packets.rows(), 2, field_order);
    require_range("parity", parity, 1, rows - 1);
    std::set<std::size_t> places;
    for (const int place : lost) {
        places.insert(require_range("a lost packet's row", place, 0, rows - 1));
    }
    require_range("the count of lost packets", places.size(), 0, parity);
    const auto log_distance = [&](std::size_t a, std::size_t b) {
        return field.log[field.power[rows - 1 - a] ^ field.power[rows - 1 - b]];
    };
    for (const std::size_t place : places) {
        std::uint8_t* repaired = packets.data() + place * packets.cols();
        std::fill_n(repaired, packets.cols(), 0);
        for (std::size_t row = 0; row < rows; ++row) {
            if (places.count(row) > 0) {
                continue;
            }
            std::size_t log_weight = 0;
            for (const std::size_t other : places) {
                log_weight += other == place ? 0
                                             : field_order + log_distance(row, other) -
                                                   log_distance(place, other);
            }
            log_weight %= field_order;
            for (std::size_t column = 0; column < packets.cols(); ++column) {
                const std::uint8_t byte = packets(row, column);
                repaired[column] ^=
                    byte == 0 ? 0 : field.power[field.log[byte] + log_weight];
            }
        }
    }
}

} // namespace gr::nfdm
