// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"
#include "support/low_rank.h"

#include <gnuradio/nfdm/types.h>

namespace gr::nfdm {

/*!
 * Computes weighted sums of the carriers' responses.
 *
 * A small table of responses is summed directly. A large one is summed in the frequency
 * domain, where each response is narrow and the table has blocks of low rank.
 */
class superposition
{
public:
    //! A larger table than this, which takes 2 MiB, does not stay in the cache.
    static constexpr std::size_t most_direct = 1U << 18U;

    //! \param responses one row for each carrier, in the order of rising frequency
    //! \param briefly whether it will be used too little to repay the search for blocks
    superposition(matrix<cfloat> responses, bool briefly);

    std::size_t length() const { return d_length; }
    //! Writes length() samples. It does not allocate.
    void run(const cfloat* weights, cfloat* out);

private:
    std::size_t d_length;
    matrix<cfloat> d_responses; //!< empty if the blocks stand for them
    std::vector<matrix_block<Eigen::MatrixXcf>> d_blocks;
    std::unique_ptr<fft<float>> d_fft;
    fft<float>::buffer d_bins, d_scratch;
    std::vector<cfloat> d_reduced; //!< the weights times a block's right factor
};

} // namespace gr::nfdm
