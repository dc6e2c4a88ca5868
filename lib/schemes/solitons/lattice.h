// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/multisoliton.h"

#include <gnuradio/nfdm/alphabet.h>

#include <array>

namespace gr::nfdm {

/*!
 * The family of alphabets that design() searches. Each soliton's xi, sqrt(eta), ln|b| and
 * arg b takes equally spaced levels with Gray labels, as in PAM. Here xi is Re lambda and
 * eta is Im lambda.
 *
 * The solitons have the same nominal eta and different velocities. They pass through each
 * other in the middle of the window, halfway along the link, so they share one guard
 * interval between neighbouring pulses.
 *
 * On a link, noise in xi shifts a soliton in time and noise in eta rotates its phase, on
 * average as if all the noise had entered halfway. The levels are therefore defined for
 * the pulse at the link's midpoint. The four errors are then nearly independent, so most
 * symbol errors cost one bit, and no pulse drifts far within its window. With two
 * polarisations, the ratio b_y / b_x suffers neither effect, and has levels of its own.
 */
struct lattice {
    //! A window is 7 to 10 soliton widths long for each soliton, so this many samples
    //! pass the undersampling check in alphabet_survey.cc.
    static constexpr std::size_t samples_per_soliton = 32;

    //! A kind is one of a soliton's modulated quantities. In order, they are xi, eta,
    //! ln|b|, arg b, ln|b_y / b_x| and arg(b_y / b_x).
    static constexpr std::size_t most_kinds = 6;
    static constexpr bool is_phase(std::size_t kind) { return kind == 3 || kind == 5; }

    std::size_t solitons;
    std::array<std::size_t, most_kinds> part_bits; //!< for each kind
    //! The level spacing of each kind. It is unused for phases.
    std::array<double, most_kinds> steps;
    double height;  //!< the nominal eta of every soliton
    double spacing; //!< between the nominal xi of adjacent solitons
    double period;
    double halfway = 0; //!< half of the link's normalised length

    std::size_t polarisations = 1;

    coordinates order() const { return { solitons, true, polarisations }; }
    std::size_t kinds() const { return 2 + 2 * polarisations; }
    std::size_t kind_at(std::size_t coordinate) const;
    std::size_t index(std::size_t kind, std::size_t soliton) const;
    std::size_t bits() const;
    std::size_t levels(std::size_t coordinate) const;
    nfdm::grid grid() const;

    //! Returns the launched spectrum for a level index of each coordinate. The indices
    //! may be fractional.
    multisoliton at(const std::vector<double>& level) const;

    alphabet make() const;
};

} // namespace gr::nfdm
