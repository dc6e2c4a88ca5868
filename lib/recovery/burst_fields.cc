// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/burst_fields.h"

namespace gr::nfdm {

// A field has the name of its member.
#define FIELD(name, ...)                                                                 \
    burst_field { #name, &burst::name, __VA_ARGS__ }

const std::vector<burst_field>& burst_fields()
{
    static const std::vector<burst_field> fields{
        FIELD(start, "input samples", "Where the preamble began", ""),
        FIELD(gain, "", "The input amplitude over the normalised amplitude"),
        FIELD(phase, "rad", "The carrier phase at the start", ""),
        FIELD(frequency_error,
              "cycles a sample",
              "The carrier frequency, less the frequency_offset given"),
        FIELD(clock_error_ppm, "ppm", "How much too fast the receiver samples"),
        FIELD(dc, "input units", "The DC offset"),
        FIELD(noise_variance,
              "normalised units",
              "The noise within the pulses' band, less a link's own",
              ""),
        FIELD(snr_db, "dB", "The pulses' mean power over all the noise in their band"),
        FIELD(matched,
              "",
              "The share of examined pulses that match their decided waveforms"),
        FIELD(mirrored, "", "Whether I and Q were swapped"),
        FIELD(clipped, "", "Whether the peaks were clipped"),
        FIELD(frequency_drift,
              "cycles a sample squared",
              "The rate at which the frequency changes"),
        FIELD(linewidth,
              "cycles a sample",
              "The linewidth of the phase noise, or 0 if other noise hides it"),
        FIELD(gain_wander_db, "dB", "How far the gain swings to either side"),
        FIELD(iq_gain_db, "dB", "How much stronger Q is than I"),
        FIELD(iq_phase_deg, "degrees", "How far Q is from a right angle to I"),
        FIELD(echo_db, "dB", "The strongest echo, relative to the main path", "echo_db"),
        FIELD(echo_delay, "samples", "The delay of that echo", "echo_db"),
        FIELD(ripple_db, "dB", "The range of the gain across the pulses' band"),
        FIELD(tone_db,
              "dB",
              "The strongest tone, relative to the pulses' mean power",
              "tone_db"),
        FIELD(tone_frequency, "cycles a sample", "The frequency of that tone", "tone_db"),
        FIELD(tone_in_band,
              "",
              "Whether that tone lies in the pulses' band, and so was left in",
              ""),
        FIELD(notched, "", "Whether a notch at DC cuts into the pulses' band"),
        FIELD(muted_samples, "samples", "How much of the preamble was missing"),
        FIELD(extra_pulses,
              "pulses",
              "The transmitter's pulses_per_burst minus the receiver's",
              ""),
        FIELD(iq_skew_samples, "samples", "The delay of Q behind I"),
        FIELD(neighbour_db,
              "dB",
              "The power that the channel filter removed, relative to the pulses' mean "
              "power",
              "neighbour_db"),
        FIELD(launch_error_db,
              "dB",
              "The launch power relative to the right one, or None without a link",
              ""),
        FIELD(rotation_deg,
              "degrees",
              "The polarisation rotation on the Poincare sphere",
              "mean",
              2),
        FIELD(rotation_drift_deg,
              "degrees",
              "How far that rotation moved during the burst",
              "mean",
              2),
        FIELD(pdl_db, "dB", "The polarisation-dependent loss", "mean", 2),
        FIELD(dgd_samples, "samples", "The differential group delay", "mean", 2),
        FIELD(one_mirrored,
              "",
              "Whether I and Q were swapped in one channel alone",
              "mean",
              2),
        FIELD(polarisation_missing,
              "",
              "Whether the preamble showed only one polarisation",
              "mean",
              2),
    };
    return fields;
}

} // namespace gr::nfdm
