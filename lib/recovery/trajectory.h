// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <vector>

namespace gr::nfdm {

/*!
 * Tracks one quantity through a burst, without knowing in advance how fast it varies.
 *
 * One Kalman filter runs for each of a few motion models, and their innovations give the
 * likelihood of each model. The most likely model makes the predictions, and at the end
 * of the burst it is used for a Bryson-Frazier smoother. A steady quantity thus gets the
 * precision of a straight-line fit through the whole burst, and a rapidly varying one is
 * followed pulse by pulse.
 */
class trajectory
{
public:
    //! A motion model. Its fields are variances, with time in units of `unit` samples.
    struct motion {
        double walk;      //!< the variance added to the value per unit of time
        double bend;      //!< the variance added to the slope per unit of time
        double slope;     //!< the variance of the initial slope
        double curvature; //!< the variance of a constant second derivative
    };
    static constexpr double unit = 256;

    //! The first model is favoured by this log-likelihood ratio. When it is the true
    //! model, it loses about one burst in e^5 = 150, and then to the next steadiest
    //! model.
    static constexpr double preference = 5;

    //! A wrong decision gives an outlier, so innovations are clipped to this many
    //! standard deviations.
    static constexpr double most_deviations = 3.5;

    //! \param capacity the number of observations that are kept for smoothing
    trajectory(std::vector<motion> motions, std::size_t capacity);

    void restart();

    //! Adds an observation. Times are in samples, and must increase.
    //! \param jump the variance of a step in the value just before this observation
    void observe(double time, double value, double variance, double jump = 0);

    //! Returns the value and its slope per sample. They are predictions or, after
    //! smooth(), estimates from all observations.
    std::pair<double, double> at(double time) const;

    //! Returns the growth of the prediction variance from one time to a later one,
    //! averaged over the models by their likelihoods.
    double growth(double near, double far) const;

    void smooth();

    //! Adds this burst's evidence to the preferences among the models.
    void remember_motion();

    const motion& likeliest() const { return d_motions[d_best]; }
    bool steady() const { return d_best == 0; }

    //! The second derivative, per sample squared.
    double curvature() const { return d_filters[d_best].state[2] / (unit * unit); }

    //! Estimates the random walk's variance per sample from the differences between
    //! observations. It is zero if their noise hides the walk.
    double walk() const;

    //! The least and the greatest smoothed value.
    std::pair<double, double> range() const;

    //! Makes priors relative to the greatest. None is so low that one burst could not
    //! overturn it when the channel changes.
    static void limit(Eigen::ArrayXd& priors)
    {
        priors = (priors - priors.maxCoeff()).max(-3 * preference);
    }

    Eigen::ArrayXd priors; //!< the log-probability of each model, less a constant

private:
    struct filter {
        Eigen::Vector3d state;
        Eigen::Matrix3d covariance;
        double log_likelihood;
    };
    struct knot {
        double time, value, variance, jump;
        double smoothed;
        Eigen::Vector3d spread; //!< the first column of the predicted covariance
        double innovation;
    };

    //! Describes how far the knots lie from the chord between two others.
    struct roughness {
        double mean = 0;
        double variance = 0;
        double time = 0;  //!< the variance that a walk of 1 a sample would give it
        double noise = 0; //!< the variance that the observations' stated noise gives it
        double outliers = 0; //!< the share of the knots that were left out
    };

    roughness roughness_at(std::size_t lag, double centre, double limit) const;
    roughness roughness_at(std::size_t lag) const;
    static filter initial(const motion& way);
    static void update(filter& f, const motion& way, double step, knot& seen);

    std::vector<motion> d_motions;
    std::vector<filter> d_filters;
    std::vector<knot> d_knots;
    std::size_t d_best = 0;
    double d_time = 0;
    bool d_smoothed = false;
    mutable std::size_t d_after = 1; //!< the knot after the time last passed to at()
};

} // namespace gr::nfdm
