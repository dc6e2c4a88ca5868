// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <optional>
#include <utility>

/*!
 * \file
 * Divides a matrix whose large entries lie near a diagonal into blocks, and approximates
 * those away from it by products of two thin matrices. A product with it then takes O(n
 * log n) time.
 */

namespace gr::nfdm {

//! No entry changes by more than this share of the largest.
constexpr double low_rank_error = 1e-5;
//! The factors have a rank of about ten, so a block with a shorter side than this stays
//! whole.
constexpr Eigen::Index least_divided = 32;

template <class Matrix>
struct matrix_block {
    Eigen::Index first_row, first_column;
    Matrix left; //!< the whole block, unless there is a right factor
    std::optional<Matrix> right;
};

//! Factors a block by cross approximation, which removes the row and the column of the
//! largest remaining entry until that is small. The block stays whole if that saves
//! nothing.
template <class Matrix>
void factor_block(matrix_block<Matrix>& block, double tolerance)
{
    Matrix rest = block.left;
    const Eigen::Index most = rest.size() / (rest.rows() + rest.cols());
    Matrix left(rest.rows(), most);
    Matrix right(most, rest.cols());
    for (Eigen::Index rank = 0; rank < most; ++rank) {
        Eigen::Index r = 0;
        Eigen::Index c = 0;
        rest.cwiseAbs2().colwise().maxCoeff().maxCoeff(&c);
        if (rest.col(c).cwiseAbs2().maxCoeff(&r) <= tolerance * tolerance) {
            block.left = left.leftCols(rank);
            block.right = right.topRows(rank);
            return;
        }
        left.col(rank) = rest.col(c) / rest(r, c);
        right.row(rank) = rest.row(r);
        for (Eigen::Index i = 0; i < rest.cols(); ++i) {
            rest.col(i) -= left.col(rank) * right(rank, i);
        }
    }
}

/*!
 * Calls take() with each block.
 * \param row_of returns the row at which the diagonal enters a column, and must not
 * decrease
 */
template <class Matrix, class RowOf, class Take>
void for_each_block(const Matrix& whole, RowOf row_of, Take take)
{
    using range = std::pair<Eigen::Index, Eigen::Index>;
    const double tolerance = low_rank_error * std::sqrt(whole.cwiseAbs2().maxCoeff());
    const auto divide =
        [&](const auto& self, range rows, range columns, bool diagonal) -> void {
        const Eigen::Index height = rows.second - rows.first;
        const Eigen::Index width = columns.second - columns.first;
        if (diagonal && std::min(height, width) >= least_divided) {
            const Eigen::Index c = columns.first + width / 2;
            const Eigen::Index r =
                std::clamp<Eigen::Index>(row_of(c), rows.first + 1, rows.second - 1);
            self(self, { rows.first, r }, { columns.first, c }, true);
            self(self, { rows.first, r }, { c, columns.second }, false);
            self(self, { r, rows.second }, { columns.first, c }, false);
            self(self, { r, rows.second }, { c, columns.second }, true);
            return;
        }
        matrix_block<Matrix> block{ rows.first,
                                    columns.first,
                                    whole.block(rows.first, columns.first, height, width),
                                    std::nullopt };
        if (!diagonal) {
            factor_block(block, tolerance);
        }
        take(std::move(block));
    };
    divide(divide, { 0, whole.rows() }, { 0, whole.cols() }, true);
}

} // namespace gr::nfdm
