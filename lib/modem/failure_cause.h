// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/require.h"

#include <gnuradio/nfdm/burst.h>

namespace gr::nfdm {

//! Names the likeliest cause for packets that fail although their headers are received.
//! \param agc the result of check_for_agc()
inline diagnostic
why_packets_fail(double snr_db, const burst& estimates, const diagnostic& agc)
{
    // A gain that varies by this much to either side may be why a packet fails.
    constexpr double harmful_fade_db = 3;
    const std::vector<diagnostic> faults = estimates.diagnostics();
    std::string cause =
        "the transmitter has another code, or the SNR is too low for this one";
    if (agc && !estimates.notched) {
        cause = agc.message;
    } else if (!faults.empty()) {
        cause = faults[0].message;
    } else if (estimates.gain_wander_db > harmful_fade_db) {
        cause = fmt::format(
            "the gain swings by {:.0f} dB within a burst, so the channel fades; "
            "raise the SNR, or choose a lower code rate or shorter packets",
            2 * estimates.gain_wander_db);
    }
    return diagnose("packets_fail",
                    "headers are received at an SNR of {snr_db:.1f} dB, but their "
                    "packets fail the CRC; {cause}",
                    arg("snr_db", snr_db),
                    arg("cause", cause));
}

} // namespace gr::nfdm
