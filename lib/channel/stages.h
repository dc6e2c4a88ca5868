// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/channel.h"

//! \file
//! The stages of a channel that simulate a transceiver, and WDM.

namespace gr::nfdm {

//! Returns the DAC, the filter, the modulator and the laser in a row, with the gain that
//! sets the launch power.
channel_stage transmitter_stage(const channel_settings& settings,
                                double sample_rate,
                                const typical_signal& signal);

//! Returns the local oscillator, the hybrid, the filter and the ADC in a row.
channel_stage receiver_stage(const channel_settings& settings,
                             double sample_rate,
                             const typical_signal& signal);

/*!
 * Returns the stage for a fibre that carries several WDM channels.
 *
 * The neighbours have the same modulation and power, with independent bits, delays and
 * phases. The link's filters act on each channel. An ideal demultiplexer passes one
 * spacing around the middle channel, and the mean phase of cross-phase modulation is
 * removed, as any carrier recovery would do.
 */
channel_stage wdm_stage(const modulation& sent, const channel_settings& settings);

} // namespace gr::nfdm
