// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"

#include <gnuradio/nfdm/types.h>

namespace gr::nfdm::kernels {

//! The samples of every label.
struct waveform_bank {
    matrix<cfloat> pulses;
    std::vector<float> energies;
};

//! What the samples say of each pulse of a tile.
struct bank_match {
    explicit bank_match(std::size_t labels) : costs(labels), quadrature(labels) {}

    std::vector<row> costs;      //!< -2 ln likelihood of each label, less the least
    std::vector<row> quadrature; //!< scratch
    row best{};
    row usable{}; //!< 1 if the pulse is finite and has energy to go by; else 0
};

/*!
 * Correlates up to tile_pulses consecutive pulses with every waveform, for white noise.
 * \param coherent the carrier phase is known; else it is integrated out, which turns
 *                 exp(x) of the correlation into the Bessel function I0(|x|)
 */
void match_waveforms(const waveform_bank& bank,
                     const cfloat* pulses,
                     std::size_t count,
                     double noise_variance,
                     bool coherent,
                     bank_match& out);

} // namespace gr::nfdm::kernels
