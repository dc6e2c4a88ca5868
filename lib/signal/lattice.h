// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/multisoliton.h"

#include <gnuradio/nfdm/alphabet.h>

#include <array>

namespace gr::nfdm {

/*!
 * The family of alphabets that design() searches: equally spaced levels, with Gray
 * labels, of each soliton's xi, sqrt(eta), ln|b| and arg b.
 *
 * Its solitons have the same height and different speeds, and pass through each other in
 * the middle of the window, halfway along the link. So they share the dark time that
 * keeps neighbours apart.
 *
 * On a link, noise in xi moves a soliton and noise in eta turns it, on average as if it
 * had all entered halfway. So the levels are laid out as the pulse is halfway. The four
 * errors are then nearly independent, so that most cost one bit, and no pulse strays far
 * within its window. With two polarisations the ratio of b has neither error, and so
 * gets levels of its own.
 */
struct lattice {
    //! A window is 7 to 10 widths long for each soliton, so this keeps the product of
    //! rate and dt within what alphabet_survey asks for.
    static constexpr std::size_t samples_per_soliton = 32;

    //! What a soliton has levels of: each `part`, and then ln|b_y / b_x| and its angle.
    static constexpr std::size_t most_kinds = 6;
    static constexpr bool is_phase(std::size_t kind) { return kind == 3 || kind == 5; }

    std::size_t solitons;
    std::array<std::size_t, most_kinds> part_bits; //!< on each kind
    std::array<double, most_kinds>
        steps;      //!< between the levels of those that are no phase
    double height;  //!< the middle of each eta
    double spacing; //!< between the middles of their xi
    double period;
    double halfway = 0; //!< half of the link's z

    std::size_t polarisations = 1;

    coordinates order() const { return { solitons, true, polarisations }; }
    std::size_t kinds() const { return 2 + 2 * polarisations; }
    std::size_t kind_at(std::size_t coordinate) const;
    std::size_t index(std::size_t kind, std::size_t soliton) const;
    std::size_t bits() const;
    std::size_t levels(std::size_t coordinate) const;
    nfdm::grid grid() const;

    //! The pulse as it is launched, for a level of each coordinate; they need not be
    //! whole.
    multisoliton at(const std::vector<double>& level) const;

    alphabet make() const;
};

} // namespace gr::nfdm
