// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>

#include <functional>

//! \file
//! Simulation of white noise and of fibre links outside a flowgraph.

namespace gr::nfdm {

//! Returns x plus the noise that an awgn block with this seed adds to the start of its
//! stream.
NFDM_API std::vector<cfloat>
add_noise(std::vector<cfloat> x, double noise_variance, std::uint64_t seed = 0);

//! The default target for the relative error of the field, which sets the step size of
//! the split-step method.
constexpr double default_accuracy = 2e-4;

//! Receives progress and warnings from propagate(). Each function may be empty, or may
//! throw to end the run.
struct propagation_observer {
    //! Receives the fraction of the work that is done.
    std::function<void(double)> progress;
    //! Receives each warning, as when the spectrum reaches the edge of the band.
    std::function<void(const diagnostic&)> report{};

    void tell(const diagnostic& warning) const
    {
        if (report) {
            report(warning);
        }
    }
};

/*!
 * Propagates samples through a link by the split-step Fourier method, as one continuous
 * stream with zeros before and after it. The result is aligned with x, and equals the
 * output of the fiber block.
 *
 * \param g gives the sample spacing only, so x may have any length
 * \param noise whether the amplifiers add their noise, which depends on `seed`
 * \param threads the number of threads, which affects the speed but never the result
 * \param polarisations with two, x and y of each sample are interleaved
 */
NFDM_API std::vector<cfloat> propagate(const link& fiber,
                                       const grid& g,
                                       const std::vector<cfloat>& x,
                                       std::uint64_t seed = 0,
                                       bool noise = true,
                                       double accuracy = default_accuracy,
                                       int threads = 1,
                                       const propagation_observer& observer = {},
                                       std::size_t polarisations = 1);

struct evolution_options {
    //! Whether x is one period of an endless signal. Otherwise zeros surround it.
    bool periodic = false;
    std::uint64_t seed = 0;
    bool noise = true;
    double accuracy = default_accuracy;
    propagation_observer observer{};
    std::size_t polarisations = 1;
};

/*!
 * Propagates samples through a link in one run, and returns a row with the field at each
 * distance. All rows are in the link's units, so the field decays within a span. At a
 * span's end it has passed the amplifier, and at the link's end the receive filter.
 */
NFDM_API matrix<cfloat> field_along(const link& fiber,
                                    const grid& g,
                                    const std::vector<cfloat>& x,
                                    const std::vector<double>& at_km,
                                    const evolution_options& options = {});

} // namespace gr::nfdm
