// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/stages.h"
#include "kernels/carrier_fit.h"
#include "schemes/qam/qam_model.h"

namespace gr::nfdm {

//! The detection stages for ordinary QAM, which compare each equalised point with the
//! constellation. The errors are taken to be circular and Gaussian, so all rules are the
//! same.
class qam_stages final : public detection_stages
{
public:
    qam_stages(const qam_model& expected, std::size_t threads);

    calibration_plan prepare(std::size_t /*rule*/) override { return { 0, {}, 1 }; }
    std::optional<std::vector<cfloat>> equalised(const cfloat* x,
                                                 std::size_t samples) const override
    {
        return d_expected.equalised(x, samples);
    }
    void measure(tile& /*pulses*/, const demodulator::outputs& /*out*/) override {}
    const bit_costs& decide(tile& pulses, const demodulator::outputs& out) override;
    noise_reading read_noise(std::size_t rule, double observed) const override;
    std::unique_ptr<fit_check> make_fit_check() const override;

private:
    const qam_model& d_expected;
    std::vector<kernels::stretched_point> d_constellation;
    std::vector<bit_costs> d_decided; //!< one for each thread
};

} // namespace gr::nfdm
