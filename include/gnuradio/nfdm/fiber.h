// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/propagate.h>

namespace gr::nfdm {

//! A block that simulates a fibre link on a stream, as propagate() does. Samples and tags
//! keep their positions, and the samples still in the fibre are flushed when the input
//! ends. Each polarisation has one input and one output. Samples with the tag
//! "signal_scale" cross the fibre in normalised units, and leave it at their own scale.
class NFDM_API fiber : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fiber>;

    static sptr make(const nfdm::link& link,
                     const nfdm::grid& grid,
                     std::uint64_t seed = 0,
                     bool noise = true,
                     double accuracy = default_accuracy,
                     int threads = 1,
                     std::size_t polarisations = 1);

    virtual void set_noise(bool noise) = 0;
    //! Changes the link from the next multiple of the grid's samples on. Those in the
    //! fibre finish their way through the old one.
    virtual void set_link(const nfdm::link& link) = 0;
    //! The largest lag of the output behind the input, in samples.
    virtual std::size_t latency() const = 0;
};

} // namespace gr::nfdm
