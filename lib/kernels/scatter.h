// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"

#include <gnuradio/nfdm/types.h>

#include <array>
#include <variant>

/*!
 * \file
 * These kernels solve the scattering problem of one pulse in double precision.
 * scattering_step-inl.h describes the method and the notation.
 */

namespace gr::nfdm::kernels {

struct scatter_step {
    cdouble s;
    double alpha;
    double beta;
};

//! One step for two polarisations; see manakov_step-inl.h.
struct scatter_step_pair {
    std::array<cdouble, 2> s;
    double cosine;
    double alpha;
    double rho;
};

struct scatter_steps {
    std::variant<std::vector<scatter_step>, std::vector<scatter_step_pair>> all;
    bool focusing = true;

    std::size_t size() const
    {
        return std::visit([](const auto& own) { return own.size(); }, all);
    }
    //! Returns the count of components in a solution.
    std::size_t rows() const { return 2 + all.index(); }
};

//! The solution v and its derivative d with respect to 2j mu. With one polarisation, the
//! third components are zero.
struct scatter_state {
    std::array<cdouble, 3> v;
    std::array<cdouble, 3> d;
};

//! A state divided by exp(log_scale), since that of a long signal would overflow.
struct scaled_state : scatter_state {
    cdouble log_scale;
};

//! Computes the state after the last sample for each mu. Each SIMD lane carries one value
//! of mu.
extern kernel<void(
    const scatter_steps& steps, const cdouble* mu, std::size_t count, scaled_state* out)>
    scatter;

/*!
 * Computes the transfer matrix of each block of `length` samples, for each mu.
 * \param out receives the matrices column by column. Those of one block follow each
 * other.
 */
extern kernel<void(const scatter_steps& steps,
                   std::size_t length,
                   const cdouble* mu,
                   std::size_t count,
                   cdouble* out)>
    scatter_blocks;

//! With blocks sampled at twice their Nyquist rate in mu, this many taps interpolate to
//! 1e-10.
constexpr std::size_t matrix_taps = 32;

/*!
 * Sums matrix_taps consecutive transfer matrices, once for each set of real weights.
 * \param sets the count of such sets, which is 1, 2 or 4
 */
extern kernel<void(const cdouble* matrices,
                   std::size_t rows,
                   const double* weights,
                   std::size_t sets,
                   cdouble* out)>
    weigh_matrices;

//! A state for each sample, just before its coupling step.
using trace_of_states = std::vector<scatter_state>;

/*!
 * Returns the left Jost solution and then, for each polarisation, the right solution that
 * ends in that polarisation's component. The steps must be focusing.
 * \param slopes whether to compute the derivatives
 */
extern kernel<std::vector<trace_of_states>(
    const scatter_steps& steps, cdouble mu, bool slopes)>
    trace;

} // namespace gr::nfdm::kernels
