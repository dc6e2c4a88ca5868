// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>

/*!
 * \file
 * Measures the power of an alphabet's pulses, and checks that they suit its time grid.
 */

namespace gr::nfdm {

//! The mean power and peak amplitude of one polarisation, with warnings if the window
//! cuts a pulse off or the grid undersamples it.
struct alphabet_survey {
    double mean_power = 0;
    double peak_amplitude = 0;
    std::vector<diagnostic> warnings;
};

alphabet_survey survey(const alphabet& all);

} // namespace gr::nfdm
