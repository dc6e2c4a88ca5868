// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/forecast.h"

namespace gr::nfdm {

constexpr std::size_t most_level_bits = 7;
//! A detector weighs every symbol's eigenvalues, and its set-up must meet each some ten
//! times.
constexpr std::size_t most_symbol_bits = 9;

//! Whether a detector can take it, and its solitons' levels stay apart.
bool within_limits(const lattice& shape);

//! A lattice with its forecast, held against a request.
struct candidate {
    lattice shape;
    forecast expected{};
    double figure = 0;           //!< ln of the rate or the efficiency
    double shortfall = HUGE_VAL; //!< what it would roughly cost that to meet the request

    //! An optimiser ends on its constraints, and a little beyond them.
    bool meets() const { return shortfall < 0.01; }
    //! Those that meet the request by what they achieve, and then the others by how near
    //! they are.
    bool beats(const candidate& other) const
    {
        return meets() && other.meets()
                   ? figure - shortfall > other.figure - other.shortfall
                   : shortfall < other.shortfall;
    }
};

//! Moves the window, the heights and the steps of a lattice, and leaves its bits alone.
class tuner
{
public:
    /*!
     * \param ber what the forecast is held to
     * \param go_on is asked before each forecast
     */
    tuner(const design_request& request,
          double ber,
          std::size_t pulses,
          std::function<bool()> go_on)
        : d_request(request),
          d_ber(ber),
          d_pulses(pulses),
          d_go_on(std::move(go_on))
    {
    }

    //! The request's bandwidth in the units of a forecast; without a link there is no
    //! limit.
    double band_limit() const;

    //! A lattice that cannot be computed falls short without bound.
    candidate assess(const lattice& shape) const;

    /*!
     * The best that COBYLA finds from `start`.
     * \param reach its first steps, as a share of each value
     * \param rounds limits the forecasts for each value that it moves
     */
    candidate tune(const lattice& start, double reach, int rounds) const;

private:
    std::array<double, 3> excesses(const forecast& expected) const;

    const design_request& d_request;
    double d_ber;
    std::size_t d_pulses;
    std::function<bool()> d_go_on;
};

} // namespace gr::nfdm
