// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/split_step.h"

namespace gr::nfdm {

/*!
 * A split_step that runs at half the sample rate where a block leaves the outer band
 * empty, or holds only the amplifiers' noise there.
 *
 * That outer part then only disperses. It walks through the pulses so fast that each of
 * the two parts feels just the other's mean power. If the spectrum widens on the way, the
 * piece is crossed again at the full rate.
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
    half_band_step(const link& fiber,
                   const noise_sites& sites,
                   std::size_t kind,
                   std::size_t pieces,
                   double dt,
                   std::size_t size,
                   double accuracy);

    //! \param noise_variance the most that the amplifiers have added to a sample
    void cross(std::size_t piece, double noise_variance, workspace& work) const;

private:
    bool cross_inner(std::size_t piece, double noise_variance, workspace& work) const;

    split_step d_whole;
    split_step d_inner;
    double d_accuracy;
    double d_edge; //!< the angular frequency between the parts
    fft<float> d_transform;
    fft<float> d_inner_transform;
    split_step::buffer d_dispersion; //!< of a piece, for the outer half of the bins
};

} // namespace gr::nfdm
