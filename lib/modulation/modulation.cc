// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/modulation.h>

#include "modulation/scheme.h"

namespace gr::nfdm {

std::string modulation::to_json() const { return d_scheme->to_json(); }
const std::any& modulation::description() const { return d_scheme->description; }
const grid& modulation::grid() const { return d_scheme->grid; }
std::size_t modulation::polarisations() const { return d_scheme->polarisations; }
std::size_t modulation::bits_per_pulse() const { return d_scheme->bits_per_pulse; }
double modulation::mean_power() const { return d_scheme->mean_power; }
double modulation::peak_amplitude() const { return d_scheme->peak_amplitude; }

} // namespace gr::nfdm
