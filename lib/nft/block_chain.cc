// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/block_chain.h"

#include "support/numbers.h"

namespace gr::nfdm {
namespace {

using chain_vector = std::array<cdouble, 3>;

//! Adds the product of a matrix, or of its transpose, with v.
template <std::size_t Rows, bool Transposed = false>
chain_vector times_block(const cdouble* m, const chain_vector& v, chain_vector sum = {})
{
    for (std::size_t c = 0; c < Rows; ++c) {
        for (std::size_t r = 0; r < Rows; ++r) {
            sum[r] += product(m[Transposed ? r * Rows + c : c * Rows + r], v[c]);
        }
    }
    return sum;
}

double squared_length(const chain_vector& v)
{
    return std::norm(v[0]) + std::norm(v[1]) + std::norm(v[2]);
}

//! Keeps the state within a range in which products of four such cannot overflow.
void keep_in_range(kernels::scaled_state& state)
{
    if (const double size = squared_length(state.v) + squared_length(state.d);
        size > 1e40 || (size < 1e-40 && size > 0)) {
        for (std::size_t c = 0; c < state.v.size(); ++c) {
            state.v[c] /= std::sqrt(size);
            state.d[c] /= std::sqrt(size);
        }
        state.log_scale += std::log(size) / 2;
    }
}

template <std::size_t Rows>
kernels::scaled_state solve_chain(const block_chain& chain)
{
    kernels::scaled_state state{ { { 1.0 }, {} }, chain.log_scale };
    for (std::size_t n = 0; n < chain.matrices.size(); n += Rows * Rows) {
        if (!chain.slopes.empty()) {
            state.d = times_block<Rows>(&chain.matrices[n],
                                        state.d,
                                        times_block<Rows>(&chain.slopes[n], state.v));
        }
        state.v = times_block<Rows>(&chain.matrices[n], state.v);
        keep_in_range(state);
    }
    for (cdouble& part : state.d) {
        part = product(part, cdouble(0, -0.5));
    }
    return state;
}

/*!
 * The first row r of the product of all later blocks gives a = r v at every place, which
 * is zero at an eigenvalue. Both r and v are exact where the product of their lengths is
 * largest. From there on, the part of v that rounding would make grow is removed after
 * each block, by projecting on r v = 0.
 */
template <std::size_t Rows>
kernels::scaled_state solve_bound(const block_chain& chain)
{
    const std::size_t blocks = chain.blocks();
    const auto block = [&](std::size_t n) { return &chain.matrices[n * Rows * Rows]; };
    std::vector<kernels::scaled_state> rows(blocks + 1);
    rows.back().v[0] = 1;
    for (std::size_t n = blocks; n-- > 0;) {
        rows[n].v = times_block<Rows, true>(block(n), rows[n + 1].v);
        rows[n].log_scale = rows[n + 1].log_scale;
        keep_in_range(rows[n]);
    }
    kernels::scaled_state state{ { { 1.0 }, {} }, 0 };
    kernels::scaled_state best = state;
    std::size_t meeting = 0;
    double largest = 0;
    for (std::size_t n = 0; n < blocks; ++n) {
        const double change = (state.log_scale + rows[n].log_scale - best.log_scale -
                               rows[meeting].log_scale)
                                  .real();
        const double size = squared_length(state.v) * squared_length(rows[n].v);
        if ((change == 0 ? size : size * std::exp(2 * change)) > largest) {
            best = state;
            meeting = n;
            largest = size;
        }
        state.v = times_block<Rows>(block(n), state.v);
        keep_in_range(state);
    }
    for (std::size_t n = meeting; n < blocks; ++n) {
        best.v = times_block<Rows>(block(n), best.v);
        const chain_vector& r = rows[n + 1].v;
        const cdouble excess = (product(r[0], best.v[0]) + product(r[1], best.v[1]) +
                                product(r[2], best.v[2])) /
                               squared_length(r);
        for (std::size_t c = 0; c < Rows; ++c) {
            best.v[c] -= product(excess, std::conj(r[c]));
        }
        keep_in_range(best);
    }
    best.log_scale += chain.log_scale;
    return best;
}

} // namespace

kernels::scaled_state block_chain::solution() const
{
    return rows == 2 ? solve_chain<2>(*this) : solve_chain<3>(*this);
}

kernels::scaled_state block_chain::bound_solution() const
{
    return rows == 2 ? solve_bound<2>(*this) : solve_bound<3>(*this);
}

} // namespace gr::nfdm
