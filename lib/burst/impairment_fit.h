// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/resampler.h"

namespace gr::nfdm {

/*!
 * Recursive least squares for a burst's impairments.
 *
 * Restored samples differ from what was sent by small errors of gain, phase, delay and
 * DC, in which the difference is linear. Stretches at several times then give the rates
 * too.
 */
class impairment_fit
{
public:
    //! What one stretch of samples showed.
    struct comparison {
        double sent;    //!< its energy
        double error;   //!< that of the difference
        double in_band; //!< the mean power of the difference near zero frequency
    };

    explicit impairment_fit(std::size_t longest);

    //! Holds restored samples against those sent, which begin at sample `first` of the
    //! burst.
    comparison compare(const cfloat* restored,
                       const cfloat* sent,
                       std::size_t count,
                       std::size_t first,
                       const impairments& radio);
    //! Takes the last comparison into the fit.
    void accept();
    //! Moves the impairments by what was accepted since the last call.
    void apply(impairments& radio);
    //! Weakens all earlier evidence by a factor; zero starts anew.
    void fade(double factor);

private:
    static constexpr std::size_t unknowns = 7;

    std::array<double, unknowns * unknowns> d_information{};
    std::array<double, unknowns> d_gradient{};
    //! The sent samples, their slope, DC as it looks when restored, and the difference.
    std::array<volk::vector<cfloat>, 4> d_terms;
    std::size_t d_count = 0;
    double d_time = 0;
};

} // namespace gr::nfdm
