// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/split_step.h"
#include "support/jones.h"
#include <optional>

namespace gr::nfdm {

/*!
 * What a link does between two polarisations, on periodic blocks.
 *
 * Manakov's equation is the same in every frame, so the fibre is simulated in the one
 * that turns with the carrier, and all its rotations come as one at the end. That leaves
 * a delay between two random axes after each piece. Its vector is Gaussian, so their sum
 * has Maxwell's law.
 */
class birefringence
{
public:
    //! \param pieces of each section of the link
    birefringence(const link& fiber,
                  const noise_sites& sites,
                  std::size_t pieces,
                  double dt,
                  std::size_t size,
                  std::uint64_t seed);

    //! The samples that all the link's delays may move a frequency by.
    static double reach(const link& fiber, double dt);

    void after_piece(std::size_t piece, split_step::workspace& work) const;
    void at_end(split_step::workspace& work) const;

private:
    fft<float> d_transform;
    std::vector<jones_matrix::angles> d_delays; //!< in samples; empty for none
    std::optional<jones_matrix> d_rotation;
};

} // namespace gr::nfdm
