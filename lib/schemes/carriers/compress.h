// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/compressed_matrix.h"

#include <Eigen/Core>

namespace gr::nfdm {

//! Compresses a matrix whose large entries lie near its diagonal. No entry changes by
//! more than 1e-5 of the largest.
kernels::compressed_matrix compress(const Eigen::MatrixXd& whole);

} // namespace gr::nfdm
