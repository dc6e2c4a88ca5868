// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/interpolator.h"
#include "dsp/resampler.h"

#include <gnuradio/nfdm/modem.h>

//! \file
//! Fits a modem's frames into a radio channel that is given in hertz, and takes them out
//! of it.

namespace gr::nfdm {

//! Checks the settings that are in hertz, and fills in both forms of the frequency offset
//! and the peak. \return a warning if the channel lies on DC for lack of room
diagnostic place_channel(modem_settings& settings);

//! Resamples frames from the modulation's grid to the transmitter's rate, behind the
//! channel's filter.
class channel_shaper
{
public:
    //! \param width that of the channel, as a fraction of the transmitter's rate
    channel_shaper(const modulation& sent, double width);

    //! Returns the length that a frame gets, with the filter's tails.
    std::size_t samples(std::size_t frame) const;
    std::vector<cfloat> shape(const std::vector<cfloat>& frame) const;
    //! The samples of the grid that come before a frame.
    std::size_t tail() const { return d_filter.taps() / 2; }

    const double band; //!< the width of the channel, as a fraction of the grid's rate
    const double oversampling;

private:
    std::size_t d_each;
    interpolator d_filter;
};

/*!
 * Gives a receiver its stream in a form that it can take, and converts its results to the
 * radio's units.
 *
 * The receiver itself handles moderate ratios of the rates and offsets within the grid's
 * band, and there it also sees the radio's DC and mirror image where they are. Otherwise
 * the channel is first moved to DC and resampled.
 */
class channel_tuner
{
public:
    channel_tuner(const modem& shared, const receiver_settings& asked);

    //! Whether the samples must go through pass().
    bool is_active() const { return d_shift != 0 || d_resampler; }
    std::vector<cfloat> pass(const cfloat* x, std::size_t count, bool last);
    void restart();
    void convert(packet& found) const;
    receiver_status converted(receiver_status status) const;
    //! The radio's samples for each one that pass() gives.
    double step() const { return d_step; }

    modem inner; //!< the modem without its channel
    receiver_settings settings;
    const double ratio; //!< of the receiver's rate to the transmitter's

private:
    double d_oversampling;
    double d_tail = 0;  //!< in the radio's samples
    double d_shift = 0; //!< in cycles per sample of the radio
    double d_step = 1;
    std::optional<resampler> d_resampler;
    std::uint64_t d_position = 0;
    std::uint64_t d_samples = 0; //!< of all streams
};

} // namespace gr::nfdm
