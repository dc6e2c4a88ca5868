// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/kick_finder.h"

#include "kernels/peel.h"
#include "support/numbers.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

//! Up to here the vector loop over all terms is quicker than the FFTs of a split.
template <class Real>
constexpr std::size_t most_in_turn = 4096 / sizeof(Real);
//! The same where the matrix is wanted too, which a plain loop multiplies out.
constexpr std::size_t most_multiplied = 32;

//! What w^h is at bin k of 2 h.
template <class Real>
Real half_delay(std::size_t k)
{
    return k % 2 == 0 ? 1 : -1;
}

//! Each layer is [1, f; -f* w, w], where f is minus its kick.
template <class Value>
void multiply_out(const Value* kicks, std::size_t count, Value* p, Value* q)
{
    std::fill_n(p, count, Value());
    std::fill_n(q, count, Value());
    p[0] = 1;
    q[0] = -kicks[count - 1];
    for (std::size_t done = 1; done < count; ++done) {
        const Value f = -kicks[count - 1 - done];
        for (std::size_t i = 0; i <= done; ++i) {
            const Value old = p[i];
            p[i] -= product(f, std::conj(q[done - i]));
            q[done - i] += product(f, std::conj(old));
        }
    }
}

} // namespace

template <class Real>
kick_finder<Real>::level::level(std::size_t size)
    : transform(size),
      terms{ buffer(size), buffer(size) },
      matrix(terms),
      first(terms),
      scratch(terms)
{
}

template <class Real>
kick_finder<Real>::kick_finder(std::size_t layers)
    : d_layers(layers),
      d_parts(4 * (std::min(layers, most_in_turn<Real>) + kernels::peel_padding))
{
    for (std::size_t half = most_multiplied; layers > most_in_turn<Real> && half < layers;
         half *= 2) {
        d_levels.emplace_back(2 * half);
    }
}

template <class Real>
void kick_finder<Real>::peel_in_turn(const value* a,
                                     const value* b,
                                     std::size_t count,
                                     value* kicks)
{
    const std::size_t stride = count + kernels::peel_padding;
    std::fill_n(d_parts.begin(), 4 * stride, Real());
    for (std::size_t n = 0; n < count; ++n) {
        d_parts[n] = a[n].real();
        d_parts[stride + n] = a[n].imag();
        d_parts[2 * stride + n] = b[n].real();
        d_parts[3 * stride + n] = b[n].imag();
    }
    kernels::peel(d_parts.data(), count, kicks);
}

template <class Real>
void kick_finder<Real>::peel(
    value* a, value* b, std::size_t count, value* kicks, pair* matrix)
{
    if (count <= (matrix != nullptr ? most_multiplied : most_in_turn<Real>)) {
        peel_in_turn(a, b, count, kicks);
        if (matrix != nullptr) {
            multiply_out(kicks, count, (*matrix)[0].data(), (*matrix)[1].data());
        }
        return;
    }
    level& room = d_levels[ceil_log2(count) - ceil_log2(most_multiplied) - 1];
    const std::size_t size = room.terms[0].size();
    const std::size_t half = size / 2;
    const Real scale = 1 / static_cast<Real>(size);
    const std::array<value*, 2> series{ a, b };
    for (std::size_t i = 0; i < 2; ++i) {
        std::fill(std::copy_n(series[i], count, room.scratch[i].begin()),
                  room.scratch[i].end(),
                  value());
        room.transform.forward(room.scratch[i], room.terms[i]);
    }

    peel(a, b, half, kicks + count - half, &room.matrix);
    const auto& [p, q] = room.first;
    room.transform.inverse(room.matrix[0], room.first[0]);
    room.transform.inverse(room.matrix[1], room.first[1]);
    for (std::size_t k = 0; k < size; ++k) {
        const value upper = room.terms[0][k] * scale;
        const value lower = room.terms[1][k] * scale;
        room.terms[0][k] = product(p[k], upper) + product(q[k], lower);
        room.terms[1][k] =
            (product(std::conj(p[k]), lower) - product(std::conj(q[k]), upper)) *
            half_delay<Real>(k);
    }
    for (std::size_t i = 0; i < 2; ++i) {
        room.transform.inverse(room.terms[i], room.scratch[i]);
        std::copy_n(room.scratch[i].begin(), count - half, series[i]);
    }

    peel(a, b, count - half, kicks, matrix != nullptr ? &room.matrix : nullptr);
    if (matrix == nullptr) {
        return;
    }
    room.transform.inverse(room.matrix[0], room.terms[0]);
    room.transform.inverse(room.matrix[1], room.terms[1]);
    for (std::size_t k = 0; k < size; ++k) {
        const value later_p = room.terms[0][k] * scale;
        const value later_q = room.terms[1][k] * (scale * half_delay<Real>(k));
        room.terms[0][k] = product(later_p, p[k]) - product(later_q, std::conj(q[k]));
        room.terms[1][k] = product(later_p, q[k]) + product(later_q, std::conj(p[k]));
    }
    for (std::size_t i = 0; i < 2; ++i) {
        room.transform.forward(room.terms[i], room.scratch[i]);
        std::copy_n(room.scratch[i].begin(), size, (*matrix)[i].begin());
    }
}

template class kick_finder<float>;
template class kick_finder<double>;

} // namespace gr::nfdm
