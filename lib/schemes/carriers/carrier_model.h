// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/channel_model.h"
#include "kernels/carrier_fit.h"
#include "kernels/carrier_refinement.h"
#include "kernels/compressed_matrix.h"
#include "kernels/continuous.h"

namespace gr::nfdm {

//! What theory omits about the received points of carriers: filters, lumped gain,
//! truncation by the window, the neighbouring pulses, and real hardware.
struct carrier_statistics {
    //! Each point's complex gain, from the sent to the mean received value.
    std::vector<cfloat> gains;
    //! The white noise variance that would explain each point's scatter, less the
    //! variance that was present.
    std::vector<float> excess;
    kernels::refinement refinement{};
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
                  double launch_db,
                  training_summary record = {},
                  std::array<carrier_statistics, 2> learnt = {});

    std::unique_ptr<detection_stages> make_stages(std::size_t threads) const override;
    std::unique_ptr<fit_check> make_fit_check() const override;
    std::shared_ptr<const channel_model>
    train(const known_pulses& pulses,
          std::optional<double> noise_variance) const override;
    std::shared_ptr<const channel_model>
    read(const nlohmann::json& document, const training_summary& common) const override;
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
    const residual_curve& residuals() const;
    /*!
     * Returns the largest LLR that can be trusted, which is infinite if pulses without
     * noise have no errors.
     *
     * The window cuts off the tails of the strongest pulses, and moves a few of their
     * points much further than noise would. A decoder cannot overturn such a bit if its
     * LLR is that of Gaussian noise, so a clean channel would lose more packets than a
     * noisy one.
     */
    float llr_limit(bool weighted) const;

    std::vector<diagnostic> diagnostics() const override;
    pulse_maker expected_pulses() const override;
    double phase_order() const override;
    //! Weighting by the covariance takes tens of times as long.
    const char* trial_rule() const override
    {
        return weighting == kernels::weighting::by_covariance ? "euclidean" : "gaussian";
    }

    const carriers& continuous;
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

private:
    double filtered(std::size_t carrier, double xi) const;
    std::vector<double> measured_xi() const;
    void choose_weighting(const std::vector<double>& xi);
    void make_groups(const std::vector<double>& xi, std::size_t span);

    std::array<carrier_statistics, 2> d_learnt; //!< unweighted and weighted
    std::array<lazy<carrier_statistics>, 2> d_simulated;
    std::array<lazy<float>, 2> d_llr_limits;
    lazy<residual_curve> d_residuals;
};

} // namespace gr::nfdm
