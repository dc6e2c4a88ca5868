// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/whole_capture.h"

#include <gnuradio/nfdm/link.h>

namespace gr::nfdm {

/*!
 * Digital back-propagation: undoes a link's dispersion and Kerr effect by split steps in
 * reverse.
 *
 * Unlike the simulation of the fibre, it takes a fixed number of second-order steps, as a
 * receiver would. The steps have equal lengths, and the Kerr rotation of each lies at the
 * centroid of its power.
 */
class back_propagation
{
public:
    //! \param steps in each span; with none, only the dispersion is compensated
    back_propagation(const link& fiber, double dt, std::size_t steps);

    //! \param kerr_share scales the Kerr rotations. With few steps, less than 1 is best.
    void run(whole_capture& signal, double kerr_share) const;

private:
    //! A length of fibre, and then a Kerr rotation, in the order of the link.
    struct step {
        double z = 0;
        double third_order_z =
            0; //!< the integral of span::third_order() over that length
        double kerr = 0;
    };

    double d_dt;
    std::vector<step> d_steps;
};

} // namespace gr::nfdm
