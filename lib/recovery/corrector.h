// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/interpolator.h"
#include "recovery/front_end.h"

namespace gr::nfdm {

/*!
 * Undoes the channel that a channel_state describes, and so restores the samples that
 * were sent.
 *
 * After the front end, it interpolates to the transmitter's sample times, and removes the
 * tracked polarisation rotation and the transmitter's IQ imbalance. Samples are counted
 * from the start of the burst, and come out one polarisation after the other.
 */
class corrector : private front_end
{
public:
    //! The other arguments are those of front_end.
    corrector(const burst_format& format,
              const channel_state& state,
              const std::vector<double>& pulse_spectrum,
              std::size_t longest);

    using front_end::follow_state;
    using front_end::read;
    using front_end::read_raw;
    using front_end::start;

    //! Restores samples, with a new alignment from the state for each pulse, or for every
    //! 256 samples if pulses are shorter.
    void restore(std::size_t first, std::size_t count, cfloat* out);

    //! Restores samples under one alignment. The polarisations come out `stride` apart.
    void restore(const alignment& radio,
                 std::size_t first,
                 std::size_t count,
                 cfloat* out,
                 std::size_t stride);

private:
    const burst_format& d_format;
    const channel_state& d_state;
    interpolator d_interpolator;
    volk::vector<cfloat> d_raw;
    volk::vector<cfloat> d_padded;
};

} // namespace gr::nfdm
