// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/carriers.h>

namespace gr::nfdm {

//! Returns the carriers with their constellation scaled until the pulses have this mean
//! power.
carriers scaled_to(const carriers& given, double power);

//! Returns the carriers of carriers::from_physical() with a given mean |u|^2 over both
//! polarisations, in place of a launch power.
carriers
carriers_of_strength(const link& fiber, const physical_carriers& given, double strength);

} // namespace gr::nfdm
