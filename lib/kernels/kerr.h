// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

namespace gr::nfdm::kernels {

//! Turns each sample q by strength |q|^2 radians. Returns the largest |q|^2.
//! \param y a second polarisation, which counts in |q|^2 and is turned alike
float kerr_step(cfloat* samples, std::size_t count, float strength, cfloat* y = nullptr);

} // namespace gr::nfdm::kernels
