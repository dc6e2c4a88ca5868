// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>

//! \file
//! Fits a link's parameters to a field that has crossed it.

namespace gr::nfdm {

struct link_fit_options {
    std::size_t polarisations = 1;
    //! Each run of this many received samples has a gain and a phase of its own.
    std::size_t segment = 4096;
    //! Whether the receiver may have any smooth filter, as behind an equaliser. The
    //! dispersion then shows only through the Kerr effect. Otherwise its filter must have
    //! a linear phase.
    bool any_filter = false;
    double kerr_db = 0; //!< where the search for link_fit::kerr_db starts
    int threads = 1;
};

struct link_fit {
    //! The link with the fitted dispersion, gamma and gain errors.
    link fitted;
    //! The dispersion's excess over that of the given link, and its standard deviation.
    double dispersion_percent, dispersion_deviation;
    //! The excess of gamma times the launch power, which a field of unknown gain cannot
    //! tell apart.
    double kerr_db;
    //! The excess gain in dB of each amplifier that stands out, by the number of its span
    //! from 0.
    std::map<std::size_t, double> gain_errors_db;
    //! The share of the received energy that the fit leaves, and the share that noise
    //! explains.
    double residual, expected_residual;
    bool fits;
};

/*!
 * Fits the dispersion, and the strength of the Kerr effect along the link, by least
 * squares. \param sent in the units of `fiber`. Only its first 32768 samples are used.
 * \param received aligned with it to about a sample, and at any gain
 */
NFDM_API link_fit fit_link(const link& fiber,
                           const grid& g,
                           const std::vector<cfloat>& sent,
                           const std::vector<cfloat>& received,
                           const link_fit_options& options = {});

} // namespace gr::nfdm
