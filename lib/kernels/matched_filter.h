// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include "kernels/tile.h"

#include <gnuradio/nfdm/types.h>

/*!
 * \file
 * This kernel is a bank of matched filters, which gives the likelihood of each label's
 * waveform in white noise.
 */

namespace gr::nfdm::kernels {

//! The waveform of every label, and its energy.
struct waveform_bank {
    matrix<cfloat> pulses;
    std::vector<float> energies;
    //! If this exceeds 1, the waveforms are decimated by it, and so are the received
    //! pulses.
    std::size_t decimation = 1;
    std::size_t polarisations = 1; //!< matters only with decimation
    std::size_t input_samples = 0; //!< of a received pulse; matters only with decimation
};

//! The samples are correlated in runs of this many, which fill at most half of the L1
//! cache. A decimated pulse must fit in one run.
constexpr std::size_t correlation_run = 128;

//! Returns the number of values in a decimated pulse.
constexpr std::size_t
decimated_length(std::size_t samples, std::size_t polarisations, std::size_t decimation)
{
    return ((samples + decimation - 2) / decimation + 1) * polarisations;
}

//! Decimates one pulse as match_waveforms() does for this bank. Its energy grows by the
//! factor.
extern kernel<void(const waveform_bank& bank, const cfloat* pulse, cfloat* out)>
    decimate_pulse;

//! The filter bank's result for each pulse of a tile.
struct bank_match {
    explicit bank_match(std::size_t labels) : costs(labels), quadrature(labels) {}

    std::vector<row> costs;      //!< -2 ln likelihood of each label, minus the least
    std::vector<row> quadrature; //!< scratch memory
    row best{};
    //! This is 1 if the pulse is finite and has enough energy for a decision; otherwise
    //! it is 0.
    row usable{};
};

/*!
 * Correlates up to tile_pulses consecutive pulses with every waveform.
 * \param coherent whether the carrier phase is known. If not, it is integrated out, which
 * replaces exp(Re x) of the correlation x by the Bessel function I0(|x|).
 */
extern kernel<void(const waveform_bank& bank,
                   const cfloat* pulses,
                   std::size_t count,
                   double noise_variance,
                   bool coherent,
                   bank_match& out)>
    match_waveforms;

//! The labels of one soliton whose b has rings of equally spaced phases. A label holds
//! the symbol, the ring and then the phase, which only rotates the waveform.
struct ring_labels {
    std::size_t rings = 0;
    std::vector<cfloat> rotations; //!< of the phase labels; a multiple of ring_run
};
constexpr std::size_t ring_run = 4;

/*!
 * Does the same, coherently, with a bank that holds only the first phase of each ring.
 * Each symbol and each point gets the least cost of any label that contains it, and
 * `out.best` is the whole label.
 */
extern kernel<void(const waveform_bank& bank,
                   const ring_labels& labels,
                   const cfloat* pulses,
                   std::size_t count,
                   double noise_variance,
                   bank_match& out,
                   row* symbol_costs,
                   row* point_costs)>
    match_rings;

} // namespace gr::nfdm::kernels
