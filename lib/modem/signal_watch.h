// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/periodogram.h"
#include "dsp/sample_history.h"
#include "recovery/expected_burst.h"

#include <gnuradio/nfdm/diagnostic.h>

#include <utility>

namespace gr::nfdm {

//! Warns when a stream holds a signal in which the search finds no burst, and names the
//! likely cause from the signal's spectrum.
class signal_watch
{
public:
    static constexpr std::size_t bins = 1024;
    //! The spectrum is judged after this many samples without a burst, or two bursts'
    //! length.
    static constexpr std::int64_t least_patience = 1 << 18;
    //! One block in this many is transformed.
    static constexpr std::int64_t block_spacing = 4;

    //! What the receiver expects, with frequencies as fractions of the watched stream's
    //! rate.
    struct expectation {
        double centre;
        double max_error;
        double rate_ratio; //!< the stream's sample rate over the transmitter's
        std::int64_t patience;
        //! The receiver's own sample rate over the stream's, for the message. It is
        //! negative if the stream is the conjugate of the receiver's samples.
        double reported_ratio = 1;
    };

    signal_watch(const expected_burst& expected, const expectation& where);

    //! Starts again at a sample, up to which the stream is accounted for.
    void restart(std::int64_t from);
    //! Examines the stream up to a sample. It warns once between two calls of restart().
    void observe(const sample_history& input, std::int64_t until, bool ended = false);
    diagnostic take_warning() { return std::exchange(d_warning, {}); }

private:
    diagnostic assess();

    expectation d_expected;
    double d_width; //!< the width of the pulses' spectrum, which holds 80% of its energy
    periodogram d_spectrum;
    std::vector<cfloat> d_block;
    std::vector<double> d_excess;
    std::int64_t d_from = 0;
    std::int64_t d_next = 0;
    bool d_warned = false;
    diagnostic d_warning;
};

} // namespace gr::nfdm
