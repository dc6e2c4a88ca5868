// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/demodulator.h>

#include <array>

namespace gr::nfdm {

/*!
 * Notices when most pulses fit badly, and guesses why from their mean power profile.
 * It looks at a short run of pulses now and then, until it has something to say.
 */
class fit_monitor
{
public:
    //! \param trained whether the pulses are compared with a trained model
    fit_monitor(const alphabet& symbols, const std::optional<link>& fiber, bool trained);

    //! How many pulses observe() may take next.
    std::size_t steady_for() const
    {
        return watching() ? run - d_phase : period - d_phase;
    }

    //! `out`, with room of the monitor's own for what it needs of the next pulses.
    demodulator::outputs completed(demodulator::outputs out);

    //! Takes decided pulses. It allocates nothing.
    void observe(const cfloat* x,
                 std::size_t pulses,
                 const demodulator::outputs& out,
                 double noise_variance,
                 bool estimated);

    //! Gives the warning once. With `ended`, less than a whole run is assessed too.
    std::string take_warning(bool ended);

private:
    static constexpr std::size_t run = 32;
    static constexpr std::size_t period = 2048;

    bool watching() const { return d_bad == 0 && d_phase < run; }

    //! The sum and the first Fourier coefficient of a power profile.
    struct moments {
        double energy = 0;
        cdouble centre;
    };

    moments moments_of(const std::vector<float>& power, double floor) const;

    void assess_run();
    std::string likely_cause() const;

    //! The mean over the polarisations of one sample.
    float power_at(const cfloat* x, std::size_t m) const;

    std::size_t d_polarisations;
    bool d_trained;
    double d_link_variance;
    double d_least_variance;
    double d_limit; //!< a fit that one sound pulse in 10000 passes
    moments d_expected;
    std::vector<float> d_power; //!< summed over the run
    std::vector<float> d_one_power;
    double d_quiet = 0; //!< each pulse's quietest power, summed
    cdouble d_steps; //!< likewise, each sample there times the one before it, conjugated
    std::vector<float> d_fits;
    std::array<float, run> d_spare_fits{};
    std::array<std::uint8_t, run> d_spare_erased{};
    double d_level = 0;
    bool d_estimated = false;
    std::size_t d_phase = 0;
    bool d_suspicious = true; //!< no sound run came just before
    std::size_t d_bad = 0;    //!< pulses of the run that earned the warning
    bool d_spoken = false;
};

} // namespace gr::nfdm
