// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include "kernels/tile.h"

#include <gnuradio/nfdm/types.h>

#include <cstdint>

/*!
 * \file
 * These kernels demodulate the carriers of a continuous spectrum. They fit each carrier's
 * constellation point by weighted least squares, and compute the cost of each label.
 */

namespace gr::nfdm::kernels {

//! How the values of a spectrum are weighted in the fit.
enum class weighting : std::uint8_t {
    equal,
    //! Each value of r = b / a is weighted by the inverse of its noise variance. Noise to
    //! the right of the pulse adds dn + r^2 dn* to r, and noise to the left adds
    //! dn / a^2. The total variance is 1 + |r|^2 + |r|^4, and different xi are
    //! independent.
    by_size,
    by_covariance, //!< uses the full covariance of b
    refined,       //!< for the exponential map; see carrier_refinement.h
};

//! The covariance is only of first order, and is computed from the noisy pulse. This
//! multiple of the identity is added to account for the rest. The alphabet flat9 makes
//! the same number of errors for values from 0.1 to 0.3, and twice as many with 0.
constexpr float covariance_ridge = 0.15F;

//! Where a is near zero, r = b / a has outliers. A value gets half its weight at this
//! squared distance from the fit, measured on the Riemann sphere of diameter 1. Gaussian
//! noise at any useful SNR stays well within it.
constexpr float outlier_distance = 0.3F;

//! Neighbouring carriers that are fitted together. The noise is correlated only over a
//! few carriers, so many carriers are fitted in overlapping groups, and the points from
//! each group's middle are kept.
struct carrier_group {
    std::size_t first_carrier;
    std::size_t first_value;
    std::size_t first_kept; //!< counted from first_carrier
    std::size_t kept;
    //! Each row holds one carrier's spectral shape at the group's xi.
    matrix<float> shapes;
    float ridge = covariance_ridge;

    //! \param width the rows of one spectral value
    std::size_t scratch_rows(weighting how, std::size_t width) const
    {
        const std::size_t each = how == weighting::by_covariance ? width : 1;
        const std::size_t unknowns = each * shapes.rows() + width;
        const std::size_t values = each * shapes.cols();
        return unknowns * (values + 2 * unknowns);
    }
};

//! The spectra of a tile after the unweighted fit. Each xi has `width` rows.
struct fitted_spectra {
    std::size_t width;
    std::vector<row> fitted;
    std::vector<row> residual;
    std::vector<row> covariance; //!< of the group in hand; the fit overwrites it
};

//! One carrier's estimated point in each pulse of a tile, and its covariance when the
//! spectrum's values have unit variance.
struct point_rows {
    row re, im;
    row re_variance, im_variance, cross;
};

//! Computes `rows` rows of the residual, which is the measured minus the fitted spectrum,
//! and the sum of their squares.
extern kernel<void(const row* measured,
                   const row* fitted,
                   std::size_t rows,
                   std::size_t count,
                   row* residual,
                   row& squares)>
    take_residual;

/*!
 * Moves the points of a group from their unweighted to their weighted least-squares
 * estimates.
 * \param squares has the group's share of the weighted sum of squared residuals added to
 * it
 */
extern kernel<void(const carrier_group& group,
                   fitted_spectra& spectra,
                   weighting how,
                   std::size_t count,
                   row* scratch,
                   point_rows* points,
                   row& squares)>
    fit_group;

//! A point of a constellation whose noise may be larger along it than across it, by the
//! factor v.
struct stretched_point {
    cfloat value;
    cfloat axis;        //!< the point's direction times sqrt(1 - 1 / v)
    float log_variance; //!< ln v
};

//! Computes the cost (-2 ln likelihood) of each point of a constellation, and the best
//! label. The points are received with `gain`.
extern kernel<void(const point_rows& seen,
                   cfloat gain,
                   const row& precision,
                   const std::vector<stretched_point>& constellation,
                   std::size_t count,
                   row* costs,
                   row& best)>
    constellation_costs;

//! Returns a constellation whose noise is the same at all points.
inline std::vector<stretched_point> unstretched(const cvector& points)
{
    std::vector<stretched_point> all;
    for (const cdouble point : points) {
        all.push_back({ cfloat(point), 0, 0 });
    }
    return all;
}

} // namespace gr::nfdm::kernels
