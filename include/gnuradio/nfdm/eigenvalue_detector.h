// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/demodulator.h>

namespace gr::nfdm {

/*!
 * A demodulator on a stream whose first sample starts a pulse. It has an input for
 * each polarisation, and takes the tags of the first.
 *
 * Outputs: bits; then optionally LLRs, eigenvalues, b and fit. A sample's tags move to
 * its pulse's first item on every output, and an erased pulse gets the tag "erased"
 * there. The message port "noise_variance" sets the level. Where no level is given, a
 * stream tag "noise_variance" takes the place of the estimate.
 */
class NFDM_API eigenvalue_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<eigenvalue_detector>;

    //! The arguments are those of demodulator.
    static sptr make(const alphabet& symbols,
                     std::optional<double> noise_variance = std::nullopt,
                     const std::string& rule = "gaussian",
                     const std::optional<nfdm::link>& link = std::nullopt,
                     int threads = 1,
                     const std::optional<nfdm::model>& model = std::nullopt);

    //! The level in use: the one given, or the estimate so far.
    virtual double noise_variance() const = 0;
    virtual void set_noise_variance(std::optional<double> noise_variance) = 0;
    virtual std::string rule() const = 0;
    virtual void set_rule(const std::string& rule) = 0;

    //! Counts of the pulses decided, and of those among them that were erased.
    virtual std::uint64_t pulses() const = 0;
    virtual std::uint64_t erasures() const = 0;
    //! The samples that were left over, short of a whole pulse, when the stream ended.
    virtual std::size_t trailing_samples() const = 0;
};

} // namespace gr::nfdm
