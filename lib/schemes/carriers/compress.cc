// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/carriers/compress.h"

#include "support/low_rank.h"

namespace gr::nfdm {
namespace {

void append_by_rows(const Eigen::MatrixXd& part, std::vector<float>& entries)
{
    for (Eigen::Index r = 0; r < part.rows(); ++r) {
        for (Eigen::Index c = 0; c < part.cols(); ++c) {
            entries.push_back(static_cast<float>(part(r, c)));
        }
    }
}

} // namespace

kernels::compressed_matrix compress(const Eigen::MatrixXd& whole)
{
    kernels::compressed_matrix made{ static_cast<std::size_t>(whole.rows()), 0, {} };
    for_each_block(
        whole,
        [&](Eigen::Index column) { return column * whole.rows() / whole.cols(); },
        [&](const matrix_block<Eigen::MatrixXd>& part) {
            kernels::compressed_matrix::block& block = made.blocks.emplace_back();
            block.first_row = part.first_row;
            block.rows = part.left.rows();
            block.first_column = part.first_column;
            block.columns = part.right ? part.right->cols() : part.left.cols();
            block.factored = part.right.has_value();
            if (part.right) {
                block.rank = part.right->rows();
                made.most_rank = std::max(made.most_rank, block.rank);
                append_by_rows(*part.right, block.entries);
            }
            append_by_rows(part.left, block.entries);
        });
    return made;
}

} // namespace gr::nfdm
