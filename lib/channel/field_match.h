// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link_fit.h>

#include <Eigen/Core>

namespace gr::nfdm {

//! Compares a received field with a simulated one, apart from what a receiver does to it:
//! a gain and a phase in each segment, a rotation of the polarisations, and a smooth
//! filter.
class field_match
{
public:
    //! Each column of a field is a polarisation.
    using field = Eigen::MatrixXcf;

    field_match(const field& simulated,
                const field& received,
                const link_fit_options& options);

    //! Returns the part of a change of the simulated field that the receiver cannot
    //! imitate, as real numbers in the order of time.
    Eigen::VectorXd visible(const field& change) const;

    //! That part of the received field, whose energy is scaled to 1.
    const Eigen::VectorXd& residual() const { return d_residual; }
    double cost() const { return d_residual.squaredNorm(); }
    //! Returns the part of cost() that exceeds the floor of noise beside the signal's
    //! band.
    double cost_above_floor() const;

private:
    Eigen::VectorXd without_gains(field x) const;
    Eigen::VectorXd without_filter(Eigen::VectorXd x) const;

    Eigen::Index d_segment;
    Eigen::MatrixXcf
        d_mixing; //!< takes a simulated field to the received one's axes and size
    field d_model;
    std::vector<Eigen::VectorXd> d_filters; //!< orthonormal
    Eigen::VectorXd d_residual;
};

} // namespace gr::nfdm
