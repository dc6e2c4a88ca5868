// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/split_step.h"

namespace gr::nfdm {

/*!
 * A split_step that runs at half the sample rate when the outer half of a block's
 * spectrum is empty or holds only amplifier noise.
 *
 * The outer half is then only dispersed. It walks off from the pulses so fast that each
 * half sees only the other's mean power, as cross-phase modulation. If the spectrum
 * broadens during a piece of fibre, that piece is repeated at the full rate.
 */
class half_band_step
{
public:
    struct workspace {
        workspace(std::size_t size, std::size_t polarisations)
            : whole(size, polarisations),
              inner(size / 2, polarisations)
        {
        }
        split_step::workspace whole;
        split_step::workspace inner;
    };

    //! The arguments are those of split_step.
    half_band_step(const fiber_layout& given, std::size_t kind);

    /*!
     * Propagates work.whole.field through one piece of fibre.
     * \param noise_variance an upper bound on the variance that the amplifiers have added
     * to a sample
     */
    void cross(std::size_t piece, double noise_variance, workspace& work) const;

private:
    bool cross_inner(std::size_t piece, double noise_variance, workspace& work) const;

    split_step d_whole;
    split_step d_inner;
    double d_accuracy;
    double d_edge; //!< the angular frequency that separates the two halves
    fft<float> d_transform;
    fft<float> d_inner_transform;
    //! The dispersion of one piece of fibre, for the outer half of the bins.
    split_step::buffer d_dispersion;
};

} // namespace gr::nfdm
