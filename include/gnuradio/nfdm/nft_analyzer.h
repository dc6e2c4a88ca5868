// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/spectrum_analyzer.h>

namespace gr::nfdm {

/*!
 * A sink block that runs a spectrum_analyzer on a stream, with an input for each
 * polarisation.
 *
 * The message port "spectrum" gives a dictionary for each window. It has "start",
 * "eigenvalues", "b", "xi", "continuous" and "complete", and the "energy" with its
 * "discrete_share" and "continuous_share". The message port "gain" calls set_gain().
 */
class NFDM_API nft_analyzer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<nft_analyzer>;

    static sptr make(const grid& window, const analyzer_options& options = {});

    virtual void set_gain(double gain) = 0;
    virtual void set_link(const std::optional<nfdm::link>& link) = 0;
    //! The number of windows so far.
    virtual std::uint64_t windows() const = 0;
};

} // namespace gr::nfdm
