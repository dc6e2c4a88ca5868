// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>
#include <gnuradio/nfdm/carriers.h>

#include <variant>

namespace gr::nfdm {

//! An alphabet or carriers, for whatever serves both. Each converts to it.
class modulation
{
public:
    modulation(alphabet symbols) : d_kind(std::move(symbols)) {}
    modulation(carriers continuous) : d_kind(std::move(continuous)) {}

    //! One of these is null.
    const alphabet* as_alphabet() const { return std::get_if<alphabet>(&d_kind); }
    const carriers* as_carriers() const { return std::get_if<carriers>(&d_kind); }

    const nfdm::grid& grid() const
    {
        return as_alphabet() != nullptr ? as_alphabet()->grid() : as_carriers()->grid();
    }
    std::size_t polarisations() const
    {
        return as_alphabet() != nullptr ? as_alphabet()->polarisations() : 1;
    }
    //! The values of one pulse. With two polarisations, x and y of each sample stand
    //! together.
    std::size_t pulse_length() const { return grid().samples() * polarisations(); }
    std::size_t bits_per_pulse() const
    {
        return std::visit([](const auto& kind) { return kind.bits_per_pulse(); }, d_kind);
    }
    double mean_power() const
    {
        return std::visit([](const auto& kind) { return kind.mean_power(); }, d_kind);
    }
    double peak_amplitude() const
    {
        return std::visit([](const auto& kind) { return kind.peak_amplitude(); }, d_kind);
    }

private:
    std::variant<alphabet, carriers> d_kind;
};

} // namespace gr::nfdm
