// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/channel_model.h"
#include "kernels/carrier_fit.h"
#include "kernels/compressed_matrix.h"
#include "kernels/continuous.h"
#include "schemes/carriers/carrier_statistics.h"

namespace gr::nfdm {

//! The results of training a carrier_model.
struct carrier_training : training_summary {
    std::array<carrier_statistics, 2>
        statistics; //!< of the unweighted and the weighted fit
};

//! The mean residual at three increasing noise variances, for linear interpolation.
//! It is simulated, because theory omits truncation by the window and the
//! regularisation of the covariance.
struct residual_curve {
    std::array<double, 3> variances, residuals;
};

/*!
 * The channel model for data on the continuous spectrum. It holds the values of xi at
 * which the spectrum is measured, and each carrier's contribution at those values.
 *
 * An ideal link only rotates the spectrum's phase, by exp(4j xi^2 z). The model takes
 * each amplifier's noise to act as the receiver's does, so that their variances add. That
 * ignores the change of the pulse's shape along the link.
 */
class carrier_model : public channel_model
{
public:
    carrier_model(const modulation& what,
                  const std::optional<link>& route,
                  std::optional<carrier_training> record = std::nullopt);

    //! See scheme::read_model().
    static std::shared_ptr<const channel_model> read(const channel_model& analytic,
                                                     const nlohmann::json& document,
                                                     const training_summary& summary);
    file_lines learnt() const override;

    //! The constellation points of one pulse.
    std::size_t points() const { return phases.size(); }
    //! Returns the variance of the real or the imaginary part of one spectral value, for
    //! a noise variance of 1.
    double value_variance() const;
    //! Returns the factor from the variances in kernels::point_rows to those at a noise
    //! variance of 1.
    double point_variance() const { return value_variance() * oversampling; }
    //! Returns the degrees of freedom of a fit's residual.
    double residual_freedom() const;
    //! Returns the noise variance at which a point has an SNR of 16 dB, where 16-QAM
    //! begins to make errors.
    double critical_variance() const;

    //! Returns the constellation, with the variance along each point that a weighting
    //! expects.
    std::vector<kernels::stretched_point> constellation_for(kernels::weighting how) const;
    //! Returns the trained statistics, or else simulates them on first use.
    const carrier_statistics& statistics(bool weighted) const;

    const training_summary* summary() const override
    {
        return training ? &*training : nullptr;
    }
    std::vector<diagnostic> diagnostics() const override;
    pulse_maker expected_pulses() const override;
    double phase_order() const override;

    const carriers& continuous;
    const std::optional<carrier_training> training;
    //! The count of spectral values measured per independent value. It is 1 for b, whose
    //! time-domain response ends with the window, and 2 for the others, whose response
    //! does not.
    const double oversampling;
    kernels::continuous_plan plan;
    //! These take the points to their spectrum, and a spectrum to its unweighted
    //! least-squares points.
    kernels::compressed_matrix shapes, projector;
    std::vector<float> unweighted_variances; //!< for each carrier
    //! The most accurate least-squares weighting that fits the time and memory limits.
    kernels::weighting weighting = kernels::weighting::equal;
    std::vector<kernels::carrier_group> groups; //!< for by_size and by_covariance
    kernels::window_phases windows;             //!< for refined
    //! The phase factor that the delay parameter gives each point.
    std::vector<cfloat> phases;
    //! The stages simulate these when they are first prepared.
    lazy<residual_curve> residuals;
    std::array<lazy<float>, 2> llr_limits; //!< unweighted and weighted

private:
    double filtered(std::size_t carrier, double xi) const;
    std::vector<double> measured_xi() const;
    void choose_weighting(const std::vector<double>& xi);
    void make_groups(const std::vector<double>& xi, std::size_t span);

    std::array<lazy<carrier_statistics>, 2> d_statistics;
};

} // namespace gr::nfdm
