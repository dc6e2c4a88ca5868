// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"
#include "nft/multisoliton.h"

#include <gnuradio/nfdm/arrays.h>

#include <functional>
#include <mutex>

//! \file
//! What the transforms of whole arrays share.

namespace gr::nfdm {

//! Single precision gives no smaller error than this.
constexpr double finest_single_accuracy = 1e-5;

//! Shares tiles of pulses among threads.
class tile_loop
{
public:
    //! \param length the values in a pulse, which tell how long a tile takes
    tile_loop(std::size_t pulses, std::size_t length, const array_options& options);

    std::size_t threads() const { return d_threads; }
    //! Calls work(first row, count, thread) for each tile. If some throw, the first one's
    //! error is thrown again.
    void
    run(const std::function<void(std::size_t, std::size_t, std::size_t)>& work) const;
    //! Calls work(row) for each pulse.
    void run(const std::function<void(std::size_t)>& work) const;
    //! Calls work(), and names the row in its error.
    static void for_row(std::size_t row, const std::function<void()>& work);
    //! Any thread may call this.
    void warn(std::size_t row, const diagnostic& warning);

    std::mutex guard;

private:
    std::size_t d_pulses, d_length, d_threads;
    pulse_warnings* d_warnings;
};

//! Refuses rows that do not have the grid's samples.
void require_rows(const grid& g, const pulse_rows& pulses, std::size_t polarisations);
cvector row_of(const pulse_rows& pulses, std::size_t row);
//! Returns rows in single precision, which may be a copy in `held`.
const cfloat* single_rows(const pulse_rows& pulses,
                          std::size_t first,
                          std::size_t count,
                          std::vector<cfloat>& held);

//! Returns the columns of a row that hold an eigenvalue.
std::vector<std::size_t> present_columns(const matrix<cdouble>& eigenvalues,
                                         std::size_t row);
//! Returns the values of a row at those columns, with `each` values in a column.
cvector at_columns(const matrix<cdouble>& values,
                   std::size_t row,
                   const std::vector<std::size_t>& columns,
                   std::size_t each = 1);
//! Refuses b unless it has a value for each eigenvalue and polarisation.
void require_b_rows(const matrix<cdouble>& eigenvalues,
                    const matrix<cdouble>& b,
                    std::size_t polarisations);

//! Returns edge_diagnostic() of a pulse whose peak amplitude and energy are known.
diagnostic quick_edge_diagnostic(const grid& g,
                                 const cfloat* q,
                                 std::size_t polarisations,
                                 double peak,
                                 double energy);

} // namespace gr::nfdm
