// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/split_step.h"
#include "dsp/jones.h"
#include <optional>

namespace gr::nfdm {

/*!
 * Applies a link's polarisation rotation and polarisation-mode dispersion (PMD) to
 * periodic blocks of samples.
 *
 * The Manakov equation is invariant under polarisation rotations. The fibre is therefore
 * simulated in the frame that follows the carrier's state of polarisation, and all its
 * rotations are applied as one at the end. What remains is a differential group delay
 * between two random axes after each piece of fibre. Each piece's PMD vector is Gaussian,
 * so the total delay has a Maxwell distribution.
 */
class birefringence
{
public:
    birefringence(const fiber_layout& given, std::uint64_t seed);

    //! Returns the most samples by which the whole link's PMD may delay or advance a
    //! frequency component.
    static double reach(const link& fiber, double dt);

    void after_piece(std::size_t piece, split_step::workspace& work) const;
    void at_end(split_step::workspace& work) const;

private:
    fft<float> d_transform;
    //! The PMD vector of each piece, in samples. It is empty for a link without PMD.
    std::vector<jones_matrix::angles> d_delays;
    std::optional<jones_matrix> d_rotation;
};

} // namespace gr::nfdm
