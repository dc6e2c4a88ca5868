// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::nfdm {

//! A block that adds white Gaussian noise, whose distribution is accurate far into the
//! tails. The noise depends only on the seed and on the index of the sample. The message
//! port "noise_variance" sets the noise variance.
class NFDM_API awgn : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<awgn>;

    //! \param noise_variance E|n|^2 of one complex sample, in each polarisation
    //! \param polarisations the number of polarisations, each with one input and one
    //! output
    //! \param normalised Unless this is false, the variance is in normalised units, and
    //! the noise is scaled as the tag "signal_scale" says that the signal was. If it is
    //! false, the variance is in the units of the samples.
    static sptr make(double noise_variance,
                     std::uint64_t seed = 0,
                     std::size_t polarisations = 1,
                     std::optional<bool> normalised = std::nullopt);

    virtual double noise_variance() const = 0;
    virtual void set_noise_variance(double noise_variance) = 0;
};

} // namespace gr::nfdm
