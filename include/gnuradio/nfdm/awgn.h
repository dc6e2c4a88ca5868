// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/sync_block.h>

namespace gr::nfdm {

/*!
 * Adds white Gaussian noise with true tails. The noise depends on the seed and the
 * sample's index alone. The message port "noise_variance" sets the level.
 */
class NFDM_API awgn : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<awgn>;

    //! \param noise_variance E|n|^2 of one complex sample
    //! \param polarisations each has its ports, and that much noise
    static sptr
    make(double noise_variance, std::uint64_t seed = 0, std::size_t polarisations = 1);

    virtual double noise_variance() const = 0;
    virtual void set_noise_variance(double noise_variance) = 0;
};

} // namespace gr::nfdm
