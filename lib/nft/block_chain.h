// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/scatter.h"

namespace gr::nfdm {

//! The transfer matrices of a signal's consecutive blocks, at one mu.
struct block_chain {
    std::size_t rows;
    cvector matrices; //!< each is stored column by column
    //! The product of the matrices is the signal's own, divided by exp(log_scale).
    cdouble log_scale{};
    cvector slopes{}; //!< their derivatives with respect to mu, if they were asked for

    std::size_t blocks() const { return matrices.size() / (rows * rows); }

    //! Returns the left Jost solution after the last block.
    kernels::scaled_state solution() const;
    //! Does the same at an eigenvalue, where a plain product would be swamped by
    //! rounding.
    kernels::scaled_state bound_solution() const;
};

} // namespace gr::nfdm
