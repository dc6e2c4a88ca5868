// SPDX-License-Identifier: GPL-3.0-or-later
// Derives warnings from a burst's estimates.
#include <gnuradio/nfdm/burst.h>

#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {

std::vector<diagnostic> burst::diagnostics() const
{
    std::vector<diagnostic> all;
    if (polarisation_missing) {
        all.push_back(diagnose("polarisation_missing",
                               "only one of the two polarisations was found, so the bits "
                               "are wrong; a channel is dead, or the transmitter has I "
                               "and Q swapped in one polarisation"));
    }
    // Noise does not make pulses fail to match, because the test allows for it.
    const bool unmatched = matched < 0.5 && extra_pulses == 0;
    if (notched) {
        all.push_back(
            diagnose("notch_at_dc",
                     "{doubt}the radio has a notch at DC, which takes out the middle of "
                     "the solitons; give the modem a bandwidth, or both ends a "
                     "frequency_offset of 0.15 or more",
                     arg("doubt",
                         unmatched ? "the pulses do not match, so the transmitter has "
                                     "another alphabet, or "
                                   : "")));
    } else if (unmatched && !polarisation_missing) {
        all.push_back(diagnose(
            "pulses_do_not_match",
            "the preamble was received, but only {percent:.0f}% of the pulses match; the "
            "transmitter has another alphabet or link, samples were lost, or an AGC "
            "changes the gain from pulse to pulse and must be switched off",
            arg("percent", 100 * matched)));
    }
    if (clipped) {
        all.push_back(diagnose("clipped",
                               "the signal is clipped; lower the gain at either end, and "
                               "switch any AGC off"));
    }
    // A tone that is 15 dB below the noise does no harm.
    if (tone_in_band && tone_db > -snr_db - 15) {
        all.push_back(diagnose("tone_in_band",
                               "a tone lies within the pulses' band, at {frequency:.4f} "
                               "of the sample rate and {power_db:+.0f} dB, and cannot be "
                               "removed; move the signal off it with frequency_offset",
                               arg("frequency", tone_frequency),
                               arg("power_db", tone_db)));
    }
    if (extra_pulses > 0) {
        all.push_back(
            diagnose("burst_too_long",
                     "pulses go on after the end of a burst, so the transmitter's "
                     "pulses_per_burst is larger than the receiver's"));
    }
    if (extra_pulses < 0) {
        all.push_back(diagnose("burst_too_short",
                               "a burst's pulses stop {missing} short of its end, so the "
                               "transmitter's pulses_per_burst is smaller than the "
                               "receiver's",
                               arg("missing", -extra_pulses)));
    }
    return all;
}

} // namespace gr::nfdm
