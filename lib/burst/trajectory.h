// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <vector>

namespace gr::nfdm {

/*!
 * Follows one quantity along a burst, without being told how restless it is.
 *
 * A Kalman filter runs for each of a few ways in which it might move, and their
 * innovations give each way's likelihood. The likeliest predicts, and at the end it
 * smooths (Bryson and Frazier). A steady quantity so gets the precision of a straight
 * line through all of the burst, and a restless one is followed pulse by pulse.
 */
class trajectory
{
public:
    //! Variances, for a time in units of `unit` samples.
    struct motion {
        double walk;      //!< that the value gains in each unit
        double bend;      //!< that the slope gains in each unit
        double slope;     //!< of the slope at the start
        double curvature; //!< of a constant second derivative
    };
    static constexpr double unit = 256;

    //! The first motion is preferred by this log likelihood ratio, so that it loses a
    //! burst in which it is true about once in e^5 = 150 times, and then to its mildest
    //! rival.
    static constexpr double preference = 5;

    //! A wrong decision gives a wild value. It counts as this many deviations at most.
    static constexpr double most_deviations = 3.5;

    //! \param capacity how many values are kept for smoothing
    trajectory(std::vector<motion> motions, std::size_t capacity);

    void restart();

    //! Times are in samples, and rise. \param jump the variance of a step just before it
    void observe(double time, double value, double variance, double jump = 0);

    //! The value and its slope for each sample: predicted, or after smooth() from all
    //! values.
    std::pair<double, double> at(double time) const;

    //! By how much a prediction's variance grows from one time to a later one, over all
    //! motions.
    double growth(double near, double far) const;

    void smooth();

    const motion& likeliest() const { return d_motions[d_best]; }
    bool steady() const { return d_best == 0; }

    //! The second derivative, for each sample squared.
    double curvature() const { return d_filters[d_best].state[2] / (unit * unit); }

    //! The variance of a random walk for each sample, from the steps between the values.
    double walk() const;

    //! The least and the greatest smoothed value.
    std::pair<double, double> range() const;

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

    static filter initial(const motion& way);
    static void update(filter& f, const motion& way, double step, knot& seen);

    std::vector<motion> d_motions;
    std::vector<filter> d_filters;
    std::vector<knot> d_knots;
    std::size_t d_best = 0;
    double d_time = 0;
    bool d_smoothed = false;
    mutable std::size_t d_after = 1; //!< the knot after the time that at() was last given
};

} // namespace gr::nfdm
