// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>
#include <gnuradio/nfdm/link.h>

#include <optional>

namespace gr::nfdm {

/*!
 * Notices when most pulses fit badly, and guesses why from their mean power profile.
 * It looks at a short run of pulses now and then, until it has something to say.
 */
class fit_monitor
{
public:
    fit_monitor(const alphabet& symbols, const std::optional<link>& fiber);

    //! Whether the next pulses are looked at, and so need a fit.
    bool watching() const { return !d_spoken && d_phase < run; }
    //! For how many pulses watching() stays as it is.
    std::size_t steady_for() const
    {
        return watching() ? run - d_phase : period - d_phase;
    }

    //! Takes at most steady_for() pulses. Returns a warning once, and else nothing.
    std::string observe(const cfloat* x,
                        std::size_t pulses,
                        const float* fit,
                        const std::uint8_t* erased,
                        double noise_variance,
                        bool estimated);
    //! Judges a stream that ended before one whole run.
    std::string finish();

    static constexpr std::size_t run = 32;

private:
    static constexpr std::size_t period = 2048;

    //! The sum and the first Fourier coefficient of a power profile.
    struct moments {
        double energy = 0;
        cdouble centre;
    };

    moments moments_of(const std::vector<float>& power, double floor) const;

    std::string judge();
    std::string likely_cause() const;

    double d_link_variance;
    double d_least_variance;
    double d_limit; //!< a fit that one sound pulse in 10000 passes
    moments d_expected;
    std::vector<float> d_power; //!< summed over the run
    std::vector<float> d_one_power;
    double d_quiet = 0; //!< each pulse's quietest power, summed
    std::vector<float> d_fits;
    double d_level = 0;
    bool d_estimated = false;
    std::size_t d_phase = 0;
    bool d_suspicious = true; //!< no sound run came just before
    bool d_spoken = false;
};

} // namespace gr::nfdm
