// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/modulation.h>

namespace gr::nfdm {

//! Refuses a link whose mean dispersion is not anomalous. \param what names what needs
//! that
void require_anomalous(const link& fiber, const char* what);

//! Returns the normalised length of the link, if there is one, for a modulation that is
//! sent over it. \throws std::invalid_argument if the link's dispersion does not suit the
//! scheme
NFDM_API double link_z(const modulation& sent, const std::optional<link>& fiber);

} // namespace gr::nfdm
