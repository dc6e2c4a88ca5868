// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/likelihood.h"
#include "schemes/solitons/soliton_model.h"

namespace gr::nfdm {

//! Holds every hypothesis's mean and factorised covariance at the current receiver noise
//! variance, in the form that the likelihood kernels use.
class noise_models
{
public:
    //! Whether a constellation's label is one field of bits, or is split into its ring
    //! and its phase where the points allow that.
    enum class point_fields : std::uint8_t { whole, split };

    //! \param with_b whether the models cover b, as they always do if it carries data
    noise_models(const soliton_model& channel,
                 bool with_b,
                 point_fields fields = point_fields::split);

    //! Sets the receiver's noise variance, without allocating. If has_fixed(), every
    //! covariance is factorised again. Otherwise only one scale factor changes.
    void set_variance(double noise_variance);
    double variance() const { return d_variance; }
    void set_margin(float margin) { d_gaussian.margin = margin; }

    //! Returns the noise variance that the covariances use. It has a lower limit, which
    //! is set by rounding or by the noise under which the model was trained.
    double modelled_variance() const { return std::max(d_variance, d_least_variance); }

    //! Returns the total noise variance of a sample, with amplifier noise. It is never
    //! zero.
    double sample_noise() const
    {
        return d_variance + std::max(d_link_variance, d_floor);
    }

    /*!
     * Returns the receiver noise variance that alone would cause the present scatter of
     * the spectrum. Unless has_fixed(), it equals modelled_variance().
     *
     * If the mean squared Mahalanobis distance per coordinate is r, the true noise
     * variance exceeds the modelled one by (r - 1) times this value.
     */
    double equivalent_variance() const { return d_equivalent_variance; }

    //! Whether the covariances have a part that does not scale with the receiver's noise.
    bool has_fixed() const { return d_has_fixed; }

    const hypothesis_set& hypotheses() const { return d_set; }
    const kernels::gaussian_models& gaussian() const { return d_gaussian; }
    //! Returns models with a diagonal covariance that all hypotheses share. It has one
    //! variance for the eigenvalues, one for ln|b| and one for arg b.
    const kernels::gaussian_models& euclidean() const { return d_euclidean; }

private:
    void factorise(double noise_variance);
    double factorise(std::size_t index, double noise_variance);
    void fit_euclidean(double noise_variance);

    std::shared_ptr<const hypothesis_set> d_shared;
    const hypothesis_set& d_set;
    bool d_has_fixed;
    double d_dt;
    double d_link_variance;
    double d_floor;
    double d_least_variance;
    double d_variance = -1;
    double d_equivalent_variance = 1;
    kernels::gaussian_models d_gaussian;
    kernels::gaussian_models d_euclidean;
    std::vector<double> d_scratch;
};

} // namespace gr::nfdm
