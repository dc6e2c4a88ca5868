// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace gr::nfdm {

//! The function u of the continuous spectrum that is given or carries the data. With two
//! polarisations, u and b are vectors, and |u| is the length.
enum class spectrum_kind : std::uint8_t {
    b,
    reflection,  //!< u = b / a
    exponential, //!< u points along b, and |b|^2 = 1 - exp(-|u|^2)
};

//! Returns -ln|a|^2 for |u|^2. Its integral over xi is pi times the energy.
inline double log_attenuation(double power, spectrum_kind kind)
{
    return kind == spectrum_kind::exponential  ? power
           : kind == spectrum_kind::reflection ? std::log1p(power)
                                               : -std::log(std::max(1 - power, 1e-16));
}

} // namespace gr::nfdm
