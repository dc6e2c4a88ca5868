// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/back_propagation.h"
#include "detect/channel_model.h"

namespace gr::nfdm {

/*!
 * The channel model for ordinary QAM, with its equaliser.
 *
 * A simulation of the link with known symbols gives what a receiver would learn from a
 * training sequence: the best strength of the back-propagation, the complex gain, and the
 * variance of the errors.
 */
class qam_model : public channel_model
{
public:
    qam_model(const modulation& what, const std::optional<link>& route);

    //! Undoes the link and applies the matched filter. Each pulse's middle sample is then
    //! its point.
    std::vector<cfloat> equalised(const cfloat* x, std::size_t samples) const;

    pulse_maker expected_pulses() const override;
    double phase_order() const override { return 1; }
    std::vector<diagnostic> diagnostics() const override { return {}; }

    const qam& linear;
    //! The variance of a point due to the amplifiers' noise and the nonlinear
    //! interference.
    double link_error = 0;

private:
    std::vector<cfloat>
    equalise(const cfloat* x, std::size_t samples, double kerr_share, cdouble gain) const;
    void learn_link();

    std::optional<back_propagation> d_inverse;
    double d_kerr_share = 1;
    cdouble d_gain = 1;
};

} // namespace gr::nfdm
