// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/fit_monitor.h"
#include "schemes/solitons/pulse_shaper.h"
#include "schemes/solitons/soliton_model.h"

namespace gr::nfdm {

//! The fit check for multi-solitons. A run of pulses is poor if most of them lie far from
//! their decisions. The likely cause is then inferred from their mean power against time.
class soliton_fit_check final : public fit_check
{
public:
    explicit soliton_fit_check(const soliton_model& expected);

    void restart() override;
    void observe(const cfloat* x,
                 std::size_t pulses,
                 const demodulator::outputs& out) override;
    bool is_poor(const assumed_noise& noise) const override
    {
        return 2 * poor_pulses(noise) > d_fits.size();
    }
    diagnostic explain(const assumed_noise& noise) const override;

private:
    //! The sum of a power profile, and its first Fourier coefficient divided by that sum.
    //! The coefficient's phase gives the pulse's position in the window.
    struct moments {
        double energy = 0;
        cdouble centre;
    };

    moments moments_of(const std::vector<float>& power, double floor) const;
    float residual_of(const cfloat* x, const std::uint8_t* bits);
    std::size_t poor_pulses(const assumed_noise& noise) const;
    std::string likely_cause(const assumed_noise& noise) const;
    //! The power of sample m, averaged over the polarisations.
    float power_at(const cfloat* x, std::size_t m) const;

    std::size_t d_polarisations;
    bool d_trained;
    double d_link_variance;
    double d_least_variance;
    //! About one valid pulse in 10000 has a squared distance above this limit.
    double d_limit;
    moments d_expected;

    std::vector<float> d_power; //!< at each sample, summed over the run
    std::vector<float> d_one_power;
    //! The power in the quietest part of each pulse's window, summed over the run.
    double d_quiet = 0;
    //! The autocorrelation of that part at a lag of one sample, summed over the run.
    cdouble d_steps;
    std::vector<float> d_fits;
    //! The window may cut off the outer points of a constellation, which then fit badly
    //! even without noise. So such pulses are also compared with the waveforms of their
    //! decisions.
    std::optional<pulse_shaper> d_shaper;
    std::vector<float> d_residuals; //!< the error power of each pulse in that comparison
};

} // namespace gr::nfdm
