// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/peel.h"
#include "support/fft.h"
#include "support/low_rank.h"
#include "support/numbers.h"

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
    superposition(matrix<cfloat> responses, bool briefly)
        : d_length(responses.cols()),
          d_responses(std::move(responses))
    {
        const std::size_t count = d_responses.rows();
        if (briefly || count * d_length <= most_direct || count < 4 * least_divided) {
            return;
        }
        const std::size_t size = std::size_t{ 1 } << ceil_log2(d_length);
        d_fft = std::make_unique<fft<float>>(size);
        d_bins = d_scratch = fft<float>::buffer(size);
        d_reduced.resize(count);
        // The rows are the bins, from the most negative frequency on.
        Eigen::MatrixXcf spectra(size, count);
        for (std::size_t n = 0; n < count; ++n) {
            std::copy_n(&d_responses(n, 0), d_length, d_scratch.data());
            d_fft->forward(d_scratch, d_bins);
            std::rotate_copy(d_bins.data(),
                             d_bins.data() + size / 2,
                             d_bins.data() + size,
                             spectra.data() + n * size);
        }
        spectra /= static_cast<float>(size);
        d_responses = {};
        for_each_block(
            spectra,
            [&](Eigen::Index carrier) {
                Eigen::Index peak = 0;
                spectra.col(carrier).cwiseAbs2().maxCoeff(&peak);
                return peak;
            },
            [&](matrix_block<Eigen::MatrixXcf> block) {
                d_blocks.push_back(std::move(block));
            });
    }

    std::size_t length() const { return d_length; }
    //! Writes length() samples. It does not allocate.
    void run(const cfloat* weights, cfloat* out)
    {
        if (!d_fft) {
            kernels::superpose(
                d_responses.data(), weights, d_responses.rows(), d_length, out);
            return;
        }
        std::fill(d_bins.begin(), d_bins.end(), cfloat());
        for (const auto& block : d_blocks) {
            const cfloat* own = weights + block.first_column;
            if (block.right) {
                kernels::superpose(block.right->data(),
                                   own,
                                   block.right->cols(),
                                   block.right->rows(),
                                   d_reduced.data());
                own = d_reduced.data();
            }
            const Eigen::Index rows = block.left.rows();
            kernels::superpose(
                block.left.data(), own, block.left.cols(), rows, d_scratch.data());
            Eigen::Map<Eigen::VectorXcf>(d_bins.data() + block.first_row, rows) +=
                Eigen::Map<Eigen::VectorXcf>(d_scratch.data(), rows);
        }
        const std::size_t size = d_bins.size();
        std::rotate_copy(d_bins.data(),
                         d_bins.data() + size / 2,
                         d_bins.data() + size,
                         d_scratch.data());
        d_fft->inverse(d_scratch, d_bins);
        std::copy_n(d_bins.data(), d_length, out);
    }

private:
    std::size_t d_length;
    matrix<cfloat> d_responses; //!< empty if the blocks stand for them
    std::vector<matrix_block<Eigen::MatrixXcf>> d_blocks;
    std::unique_ptr<fft<float>> d_fft;
    fft<float>::buffer d_bins, d_scratch;
    std::vector<cfloat> d_reduced; //!< the weights times a block's right factor
};

} // namespace gr::nfdm
