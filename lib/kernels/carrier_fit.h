// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/continuous.h"

#include <gnuradio/nfdm/types.h>

#include <cstdint>

namespace gr::nfdm::kernels {

//! How the values of a spectrum are weighed.
enum class weighting : std::uint8_t {
    equal,
    /*!
     * For r = b / a. Noise at the pulse's right adds dn + r^2 dn* to it, and noise at its
     * left dn / a^2. Together their variance is 1 + |r|^2 + |r|^4, and differing xi are
     * independent.
     */
    by_size,
    by_covariance, //!< that of continuous_rows
};

/*!
 * The covariance is of first order, and from the noisy pulse. This much of the identity
 * stands for the rest; from 0.1 to 0.3 the errors of flat9 are the same, and without it
 * twice as many.
 */
constexpr float covariance_ridge = 0.15F;

//! Where a nears zero, r leaps. A value counts half at this squared distance from the fit
//! on the sphere of (a, b), whose diameter is 1. Gaussian noise at any useful SNR stays
//! well within it.
constexpr float outlier_distance = 0.3F;

struct carrier_shapes {
    matrix<float> shapes; //!< a row for each carrier, with its value at each xi
    matrix<float>
        projector; //!< likewise; the least-squares points are these times the values

    std::size_t scratch_rows(weighting how) const
    {
        const std::size_t unknowns = 2 * shapes.rows() + 2;
        const std::size_t values = 2 * shapes.cols();
        return unknowns * (values + 2 * unknowns) +
               (how == weighting::by_covariance ? values * (values + 1) / 2 : 0);
    }
};

//! One carrier's point in each pulse of a tile, and its covariance for values of unit
//! variance.
struct point_rows {
    row re, im;
    row re_variance, im_variance, cross;
};

//! Weighted least squares. \param residual receives the weighted sum of what is left,
//! squared
void fit_carriers(const carrier_shapes& model,
                  const continuous_rows& spectrum,
                  weighting how,
                  std::size_t count,
                  row* scratch,
                  point_rows* points,
                  row& residual);

//! The cost of each point of a constellation, and the best label.
void constellation_costs(const point_rows& seen,
                         const row& precision,
                         const cfloat* constellation,
                         std::size_t labels,
                         std::size_t count,
                         row* costs,
                         row& best);

} // namespace gr::nfdm::kernels
