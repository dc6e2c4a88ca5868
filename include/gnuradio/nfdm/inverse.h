// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/grid.h>
#include <gnuradio/nfdm/types.h>

#include <string>

namespace gr::nfdm {

//! \file
//! The full inverse nonlinear Fourier transform.

//! Samples of a continuous spectrum, which is zero outside the range of `xi`.
struct continuous_part {
    //! The nonlinear frequencies in rising order, spaced by at most pi divided by the
    //! length of the time window.
    std::vector<double> xi;
    //! The values of b(xi), whose magnitudes must be below 1.
    cvector values;
    //! If this is set, the values are b / a instead, and may have any magnitude.
    bool reflection = false;
    //! With two polarisations, x and y are interleaved in the values, in the norming
    //! constants and in the pulse.
    std::size_t polarisations = 1;
    //! If this is cleared, the pulse is that of the defocusing equation, which has no
    //! eigenvalues. Then |b| may have any magnitude, and |b / a| must be below 1.
    bool focusing = true;
};

//! A synthesised pulse, with any warning about its accuracy.
struct synthesis {
    cvector q;
    //! Warns if the time window or the grid's bandwidth truncates the pulse, and is
    //! otherwise empty.
    nfdm::diagnostic diagnostic{};
};

/*!
 * Synthesises the pulse with a given continuous and discrete spectrum, by layer peeling
 * followed by the Darboux transform. For smooth spectra the error falls as dt^4. For n
 * samples the run time grows as n log^2 n. A window that is shorter than the pulse gives
 * the same samples as a wide one.
 *
 * \param b the norming constant of each eigenvalue. There may be no eigenvalues.
 * \param residues whether `b` holds the residues Q_d = b / a' instead
 */
NFDM_API synthesis synthesize(const grid& g,
                              const cvector& eigenvalues,
                              const cvector& b,
                              const continuous_part& continuous,
                              bool residues = false);

} // namespace gr::nfdm
