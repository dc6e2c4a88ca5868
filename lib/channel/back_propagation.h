// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/whole_capture.h"
#include "nft/window_flow.h"

#include <gnuradio/nfdm/link.h>

#include <optional>

namespace gr::nfdm {

//! Returns the nonlinear phase that the whole link gives to a launched field of unit
//! power.
double kerr_phase(const link& fiber);

/*!
 * Digital back-propagation: undoes a link's dispersion and Kerr effect.
 *
 * By split steps, it takes a fixed number of second-order steps, as a receiver would. The
 * steps have equal lengths, and the Kerr rotation of each lies at the centroid of its
 * power.
 *
 * By the nonlinear Fourier transform, it undoes in one step the lossless fibre that has
 * the link's dispersion and Kerr phase, and whose middle lies at the centroid of that
 * phase.
 */
class back_propagation
{
public:
    //! \param steps in each span; with none, only the dispersion is compensated
    back_propagation(const link& fiber, double dt, std::size_t steps);
    //! Back-propagates by the transform.
    //! \param band that of the signal, as a fraction of the sample rate of up to a half
    static back_propagation by_transform(const link& fiber, double dt, double band);

    //! \param kerr_share scales the Kerr effect. With few steps, less than 1 is best.
    void run(whole_capture& signal, double kerr_share) const;

    //! A length of fibre, and then a Kerr rotation, in the order of the link.
    struct step {
        double z = 0;
        double third_order_z =
            0; //!< the integral of span::third_order() over that length
        double kerr = 0;
    };

private:
    //! Returns the phase that undoes a length of fibre, at a fraction of the sample rate.
    double undoing_phase(const step& length, double frequency) const;
    void run_transform(whole_capture& signal, double kerr_share) const;

    double d_dt;
    //! With a flow, these are the fibre up to the Kerr effect's centroid and the fibre
    //! after it.
    std::vector<step> d_steps;
    std::optional<window_flow> d_flow;
};

} // namespace gr::nfdm
