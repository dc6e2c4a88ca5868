// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/back_propagation.h"
#include "detect/channel_model.h"
#include "modulation/shaper.h"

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
    qam_model(const modulation& what, const std::optional<link>& route, double launch_db);

    //! Undoes the link and applies the matched filter. Each pulse's middle sample is then
    //! its point.
    std::vector<cfloat> equalised(const cfloat* x, std::size_t samples) const;

    std::unique_ptr<detection_stages> make_stages(std::size_t threads) const override;
    std::unique_ptr<fit_check> make_fit_check() const override;
    pulse_maker expected_pulses() const override { refuse_overlapping_pulses(); }
    double phase_order() const override { return 1; }

    const qam& linear;
    //! The variance of a point due to the amplifiers' noise and the nonlinear
    //! interference.
    double link_error = 0;

private:
    void learn_link();

    std::optional<back_propagation> d_inverse;
    double d_kerr_share = 1;
    cdouble d_gain = 1;
};

} // namespace gr::nfdm
