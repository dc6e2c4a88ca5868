// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/hypotheses.h"

#include <Eigen/Core>

namespace gr::nfdm {

/*!
 * Says how an error of the launch power changes the spectra that arrive.
 *
 * A pulse that is too strong or too weak has other eigenvalues, and the fibre then turns
 * its b at another rate. So the transform of the scaled pulse gives the change without a
 * simulation of the link. It differs between the patterns of a free b, which adds
 * scatter.
 *
 * This leaves out the radiation that the pulses shed. For `robust`, the means are then
 * wrong by half a standard deviation at 0.3 dB.
 */
class launch_response
{
public:
    //! \param z the normalised length of the link
    launch_response(const hypothesis_set& set, double z);

    //! Moves the means from one error of the launch power to another.
    void move_means(hypothesis_set& set, double from_db, double to_db) const;
    //! Does the same, and adds the scatter that a larger error brings.
    void apply(hypothesis_set& set, double from_db, double to_db) const;

private:
    struct change {
        Eigen::VectorXd slope, bend; //!< the mean's terms in the error and its square
        Eigen::MatrixXd scatter;     //!< the covariance of the first term
    };

    std::vector<change> d_changes; //!< for each hypothesis
};

} // namespace gr::nfdm
