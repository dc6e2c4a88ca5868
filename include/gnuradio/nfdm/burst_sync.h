// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/bursts.h>

namespace gr::nfdm {

/*!
 * A block that runs a synchronizer on a stream. It takes a radio's raw samples and
 * outputs the corrected payloads of complete bursts.
 *
 * Each estimate of a burst is published under its name, as a tag on the first payload
 * sample and in a dictionary on the message port "burst".
 */
class NFDM_API burst_sync : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_sync>;

    //! The arguments are those of synchronizer.
    static sptr make(const modulation& sent,
                     std::int64_t pulses_per_burst,
                     double frequency_offset = 0,
                     const std::optional<nfdm::link>& link = std::nullopt,
                     double rate_ratio = 1,
                     const std::optional<nfdm::model>& model = std::nullopt,
                     std::optional<double> max_frequency_error = std::nullopt,
                     const std::string& convention = "physics",
                     int threads = 1);

    //! The number of bursts found so far.
    virtual std::uint64_t bursts() const = 0;
    //! Changes the frequency offset, as the message port "frequency_offset" does. The
    //! bursts on their way are still received with the old one.
    virtual void set_frequency_offset(double frequency_offset) = 0;
    //! Changes the link in the same way.
    virtual void set_link(const std::optional<nfdm::link>& link) = 0;
};

} // namespace gr::nfdm
