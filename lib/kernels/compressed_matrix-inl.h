// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Adds the product of a dense matrix and a vector to `out`. Eight sums at once hide the
//! latency of the multiply-add.
template <std::size_t Width>
HWY_INLINE void add_product(const float* entries,
                            std::size_t rows,
                            std::size_t columns,
                            const row* in,
                            std::size_t lane,
                            row* out)
{
    constexpr std::size_t together = 8 / Width;
    for (std::size_t first = 0; first < rows; first += together) {
        const float* factors[together];
        vfloat sums[together * Width];
#pragma GCC unroll 8
        for (std::size_t i = 0; i < together * Width; ++i) {
            factors[i / Width] =
                entries + std::min(first + i / Width, rows - 1) * columns;
            sums[i] = splat(0);
        }
        for (std::size_t c = 0; c < columns; ++c) {
#pragma GCC unroll 8
            for (std::size_t i = 0; i < together * Width; ++i) {
                sums[i] = hn::MulAdd(load(&in[c * Width + i % Width][lane]),
                                     splat(factors[i / Width][c]),
                                     sums[i]);
            }
        }
#pragma GCC unroll 8
        for (std::size_t i = 0; i < together * Width; ++i) {
            if (first + i / Width < rows) {
                float* to = &out[first * Width + i][lane];
                store(load(to) + sums[i], to);
            }
        }
    }
}

void multiply_compressed(const compressed_matrix& matrix,
                         const row* in,
                         std::size_t width,
                         std::size_t count,
                         row* scratch,
                         row* out)
{
    const auto add = [&](const float* entries,
                         std::size_t rows,
                         std::size_t columns,
                         const row* from,
                         row* to) HWY_ATTR {
        for (std::size_t lane = 0; lane < count; lane += lanes) {
            width == 2 ? add_product<2>(entries, rows, columns, from, lane, to)
                       : add_product<4>(entries, rows, columns, from, lane, to);
        }
    };
    std::fill_n(out, matrix.rows * width, row());
    for (const compressed_matrix::block& part : matrix.blocks) {
        const row* from = in + part.first_column * width;
        row* to = out + part.first_row * width;
        if (part.factored) {
            std::fill_n(scratch, part.rank * width, row());
            add(part.entries.data(), part.rank, part.columns, from, scratch);
            add(part.entries.data() + part.rank * part.columns,
                part.rows,
                part.rank,
                scratch,
                to);
        } else {
            add(part.entries.data(), part.rows, part.columns, from, to);
        }
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
