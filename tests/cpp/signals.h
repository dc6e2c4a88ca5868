// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/pulse_shaper.h"

#include <gnuradio/nfdm/modulate.h>
#include <gnuradio/nfdm/propagate.h>

//! Random bits, and their pulses with noise.
struct transmission {
    transmission(const gr::nfdm::alphabet& symbols, std::size_t pulses, double snr_db)
        : bits(pulses * symbols.bits_per_pulse())
    {
        gr::nfdm::random_bits(1, 0, bits.size(), bits.data());
        x = gr::nfdm::add_noise(modulate(symbols, bits), symbols.noise_variance(snr_db));
    }

    std::vector<std::uint8_t> bits;
    std::vector<gr::nfdm::cfloat> x;
};
