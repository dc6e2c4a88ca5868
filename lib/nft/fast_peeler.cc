// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/fast_peeler.h"

#include "kernels/peel.h"
#include "support/numbers.h"

#include <algorithm>
#include <array>
#include <utility>

namespace gr::nfdm {
namespace {

//! Returns how many terms fit in a SIMD vector, on which the speed of the direct
//! recursion depends.
template <class Real>
std::size_t vector_terms()
{
    return std::max<std::size_t>(kernels::float_lanes() * sizeof(float) / sizeof(Real),
                                 2);
}

//! Up to this many layers, the direct recursion is faster than splitting with FFTs.
template <class Real>
std::size_t most_direct(std::size_t polarisations)
{
    return polarisations == 1 ? kernels::most_direct_vectors * vector_terms<Real>()
                              : 4096 * sizeof(float) / sizeof(Real);
}

//! This lower limit, a power of two, applies when the transfer matrix is needed too. That
//! doubles the work for one polarisation, and takes a scalar loop for two.
template <class Real>
std::size_t most_multiplied(std::size_t polarisations)
{
    return polarisations == 1 ? 16 * vector_terms<Real>() : 32;
}

//! Multiplies one of the columns by the matrix, bin by bin.
template <class Buffers>
void apply_to_column(const Buffers& matrix,
                     Buffers& columns,
                     std::size_t column,
                     std::size_t size,
                     bool focusing)
{
    kernels::layer_product<decltype(matrix[0][0].real())> factors{ size - 1,
                                                                   matrix[0].size() };
    for (std::size_t i = 0; i < matrix.size(); ++i) {
        factors.matrix[i] = matrix[i].data();
    }
    for (std::size_t row = 0; row < size; ++row) {
        factors.column[row] = columns[column * size + row].data();
    }
    factors.focusing = focusing;
    kernels::apply_layers(factors);
}

//! Multiplies out the transfer matrix of two polarisations, one column at a time. Each
//! layer is the coupling step of manakov_step-inl.h with the opposite sign, followed by w
//! on the lower two rows.
template <class Value, class Buffers>
void multiply_out(const Value* s, std::size_t count, bool focusing, Buffers& matrix)
{
    const typename Value::value_type sign = focusing ? 1 : -1;
    for (std::size_t i = 0; i < matrix.size(); ++i) {
        std::fill_n(matrix[i].begin(), count + 1, Value());
        matrix[i][0] = i % 4 == 0 ? 1 : 0;
    }
    for (std::size_t done = 0; done < count; ++done) {
        const Value* own = s + 2 * (count - 1 - done);
        const auto c =
            1 / std::sqrt(1 + sign * std::norm(own[0]) + sign * std::norm(own[1]));
        const auto kappa = 1 / (1 + c);
        const std::array back{ -c * own[0], -c * own[1] };
        for (std::size_t column = 0; column < 3; ++column) {
            Value* a = matrix[3 * column].data();
            Value* x = matrix[3 * column + 1].data();
            Value* y = matrix[3 * column + 2].data();
            for (std::size_t i = done + 1; i-- > 0;) {
                const Value along = product(back[0], x[i]) + product(back[1], y[i]);
                const Value lost = sign * (a[i] + along * kappa);
                a[i] = a[i] * c + along;
                x[i + 1] = x[i] - product(std::conj(back[0]), lost);
                y[i + 1] = y[i] - product(std::conj(back[1]), lost);
            }
            x[0] = y[0] = 0;
        }
    }
}

} // namespace

template <class Real>
fast_peeler<Real>::stage::stage(std::size_t size, std::size_t entries)
    : transform(size),
      terms(entries, typename fft<Real>::buffer(size)),
      matrix(terms),
      first(terms),
      scratch(size)
{
}

template <class Real>
fast_peeler<Real>::fast_peeler(std::size_t layers,
                               std::size_t polarisations,
                               bool focusing)
    : d_polarisations(polarisations),
      d_focusing(focusing),
      d_layers(layers),
      d_most_direct(most_direct<Real>(polarisations)),
      d_most_multiplied(most_multiplied<Real>(polarisations)),
      d_parts(2 * (1 + polarisations) *
              (std::min(layers, d_most_direct) + kernels::peel_padding))
{
    for (std::size_t half = d_most_multiplied; layers > d_most_direct && half < layers;
         half *= 2) {
        d_stages.emplace_back(2 * half, polarisations == 1 ? 2 : 3 * 3);
    }
}

template <class Real>
void fast_peeler<Real>::peel_direct(const value* series,
                                    std::size_t count,
                                    value* s,
                                    buffers* matrix)
{
    const std::size_t stride = count + kernels::peel_padding;
    std::fill_n(d_parts.begin(), 2 * (1 + d_polarisations) * stride, Real());
    for (std::size_t i = 0; i <= d_polarisations; ++i) {
        for (std::size_t n = 0; n < count; ++n) {
            d_parts[2 * i * stride + n] = series[i * d_layers + n].real();
            d_parts[(2 * i + 1) * stride + n] = series[i * d_layers + n].imag();
        }
    }
    const bool with_matrix = matrix != nullptr && d_polarisations == 1;
    kernels::peel(kernels::layer_run<Real>{
        d_parts.data(), count, d_polarisations, with_matrix, s, d_focusing });
    if (with_matrix) {
        for (std::size_t row = 0; row < 2; ++row) {
            const Real* real = &d_parts[2 * row * stride + kernels::matrix_gap];
            for (std::size_t i = 0; i <= count; ++i) {
                (*matrix)[row][i] = { real[count - i], real[stride + count - i] };
            }
        }
    } else if (matrix != nullptr) {
        multiply_out(s, count, d_focusing, *matrix);
    }
}

//! Multiplies the matrices of both halves.
template <class Real>
void fast_peeler<Real>::join_halves(stage& work, buffers& matrix) const
{
    const std::size_t size = work.scratch.size();
    const std::size_t rows = 1 + d_polarisations;
    for (std::size_t i = 0; i < matrix.size(); ++i) {
        work.transform.inverse(work.matrix[i], work.terms[i]);
    }
    for (std::size_t column = 0; column < matrix.size() / rows; ++column) {
        apply_to_column(work.terms, work.first, column, rows, d_focusing);
    }
    for (std::size_t i = 0; i < matrix.size(); ++i) {
        work.transform.forward(work.first[i], matrix[i]);
        // The lower rows have no constant term, and their highest term has wrapped round
        // to its place.
        if (i % rows > 0) {
            matrix[i][size] = std::exchange(matrix[i][0], value());
        }
    }
}

template <class Real>
void fast_peeler<Real>::peel(value* series, std::size_t count, value* s, buffers* matrix)
{
    if (count <= (matrix != nullptr ? d_most_multiplied : d_most_direct)) {
        peel_direct(series, count, s, matrix);
        return;
    }
    stage& work = d_stages[ceil_log2(count) - ceil_log2(d_most_multiplied) - 1];
    const std::size_t half = work.scratch.size() / 2;
    const std::size_t rows = 1 + d_polarisations;
    for (std::size_t i = 0; i < rows; ++i) {
        std::fill(std::copy_n(series + i * d_layers, count, work.scratch.begin()),
                  work.scratch.end(),
                  value());
        work.transform.forward(work.scratch, work.terms[i]);
    }

    peel(series, half, s + (count - half) * d_polarisations, &work.matrix);
    for (std::size_t i = 0; i < work.matrix.size(); ++i) {
        work.transform.inverse(work.matrix[i], work.first[i]);
    }
    apply_to_column(work.first, work.terms, 0, rows, d_focusing);
    for (std::size_t i = 0; i < rows; ++i) {
        work.transform.inverse(work.terms[i], work.scratch);
        std::copy_n(work.scratch.begin(), count - half, series + i * d_layers);
    }

    peel(series, count - half, s, matrix != nullptr ? &work.matrix : nullptr);
    if (matrix != nullptr) {
        join_halves(work, *matrix);
    }
}

template class fast_peeler<float>;
template class fast_peeler<double>;

} // namespace gr::nfdm
