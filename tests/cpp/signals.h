// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/pulse_shaper.h"

#include <gnuradio/nfdm/modulate.h>
#include <gnuradio/nfdm/propagate.h>

//! Random bits, and their pulses with noise.
struct transmission {
    template <class Kind>
    transmission(const Kind& symbols, std::size_t pulses, double snr_db)
        : bits(pulses * symbols.bits_per_pulse())
    {
        gr::nfdm::random_bits(1, 0, bits.size(), bits.data());
        x = gr::nfdm::add_noise(modulate(symbols, bits), symbols.noise_variance(snr_db));
    }

    std::vector<std::uint8_t> bits;
    std::vector<gr::nfdm::cfloat> x;
};

//! x after `delay` samples of silence, times a gain that turns by `rate` radians a
//! sample.
inline std::vector<gr::nfdm::cfloat>
delayed_and_turned(const std::vector<gr::nfdm::cfloat>& x,
                   std::size_t delay,
                   gr::nfdm::cdouble gain,
                   double rate)
{
    std::vector<gr::nfdm::cfloat> y(delay);
    for (std::size_t n = 0; n < x.size(); ++n) {
        y.emplace_back(gr::nfdm::cdouble(x[n]) * gain *
                       std::polar(1.0, rate * static_cast<double>(n)));
    }
    return y;
}
