// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/split_step.h"

namespace gr::nfdm {

//! A link's transmit and receive filters, on periodic blocks. They have no delay.
class link_filters
{
public:
    link_filters(const link& fiber, double dt, std::size_t size);

    //! The samples beyond which their responses are below 1e-5 of the peak.
    static double reach(const link& fiber, double dt);

    void apply(bool receive, split_step::workspace& work) const;

private:
    fft<float> d_transform;
    std::array<std::vector<float>, 2> d_gains; //!< empty for none
};

} // namespace gr::nfdm
