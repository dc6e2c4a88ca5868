// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/forecast.h"

#include <atomic>

/*!
 * \file
 * The tuner optimises the continuous parameters of a lattice alphabet for a design
 * request.
 */

namespace gr::nfdm {

constexpr std::size_t most_level_bits = 7;
//! The bits on the eigenvalues are limited because a detector evaluates every symbol, and
//! its set-up must simulate each one about ten times.
constexpr std::size_t most_symbol_bits = 9;

//! Returns whether a detector can handle the lattice, and whether the levels of different
//! solitons stay apart.
bool within_limits(const lattice& shape);

//! A lattice and its forecast, scored against a request.
struct candidate {
    lattice shape;
    forecast expected{};
    //! What is maximised: the logarithm of the rate or of the spectral efficiency.
    double objective = 0;
    //! An estimate of how much of the objective would be lost in meeting the constraints.
    double penalty = HUGE_VAL;

    //! The tolerance is needed because COBYLA ends on its constraints or slightly beyond.
    bool feasible() const { return penalty < 0.01; }
    //! Ranks feasible candidates by their penalised objective, and others by their
    //! penalty.
    bool beats(const candidate& other) const
    {
        return feasible() && other.feasible()
                   ? objective - penalty > other.objective - other.penalty
                   : penalty < other.penalty;
    }
};

//! Adjusts a lattice's window, eigenvalues and level spacings, and keeps its bit counts.
struct tuner {
    const design_request& request;
    double ber;         //!< the bit error rate that the forecast must not exceed
    std::size_t pulses; //!< in each forecast
    const std::atomic<bool>& stopped; //!< ends a search before its next forecast

    //! Returns the requested bandwidth in the units of a forecast, less a margin. Without
    //! a link there is no limit.
    double band_limit() const;

    //! Scores a lattice. One whose forecast cannot be computed gets an infinite penalty.
    candidate assess(const lattice& shape) const;

    /*!
     * Returns the starting point of the search. It tries several values of eta = Im
     * lambda, and keeps the one at which the predicted noise allows the best objective.
     * Each coordinate gets as many levels as fit into a range that suits it.
     */
    lattice first_guess(std::size_t solitons) const;

    /*!
     * Returns the best candidate that the COBYLA optimiser finds from `start`.
     * \param radius that of the initial trust region, as a fraction of each parameter
     * \param simplices limits the forecasts to the vertices of this many simplices
     */
    candidate tune(const lattice& start, double radius, int simplices) const;

    //! Returns the weighted constraints, which are negative where they are met.
    std::array<double, 3> constraints(const forecast& expected) const;
};

} // namespace gr::nfdm
