// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/require.h"
#include "support/text.h"

#include <gnuradio/nfdm/burst.h>

/*!
 * \file
 * The library works with the physicist's field throughout. Samples in the engineering
 * convention are conjugated where they enter and leave, and so are the frequencies and
 * phases that describe them.
 */

namespace gr::nfdm {

//! Returns whether a convention's samples are the conjugate of the library's, or throws
//! if it is unknown.
inline bool is_conjugate(const std::string& convention)
{
    const std::string name = plain_word(convention);
    if (name != "physics" && name != "engineering") {
        refuse("convention is {}, but must be physics or engineering", quote(convention));
    }
    return name == "engineering";
}

//! Returns the factor that converts a frequency to or from a convention.
inline double frequency_sign(bool conjugate) { return conjugate ? -1 : 1; }

//! Makes a burst's estimates describe the conjugate of the samples that they were made
//! from.
inline void conjugate_estimates(burst& found)
{
    for (double* value : { &found.phase,
                           &found.frequency_error,
                           &found.frequency_drift,
                           &found.iq_phase_deg,
                           &found.tone_frequency }) {
        *value = 0 - *value;
    }
    found.dc = std::conj(found.dc);
}

} // namespace gr::nfdm
