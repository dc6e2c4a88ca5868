// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/demodulator.h>

namespace gr::nfdm {

/*!
 * A block that runs a demodulator on a stream. It has an input for each polarisation, and
 * takes tags from the first input only.
 *
 * Unless detector_options::track is off, the stream may start anywhere. The block holds
 * up to 257 pulses until it has locked on them, or until the stream or a tagged packet
 * ends. After each search, the message port "lock" gives the fields of lock_status as a
 * dictionary. A stream from burst_sync is taken as it is.
 *
 * Its first output gives the bits, and optional further outputs give the LLRs, the
 * eigenvalues, b and the fit. The tags of a sample move to the first item of its pulse on
 * every output, where an erased pulse also gets the tag "erased". The message port
 * "noise_variance" sets the noise variance. If none has been given, a stream tag
 * "noise_variance" replaces the block's own estimate. A tag "launch_error_db" goes to
 * demodulator::set_launch_error_db().
 */
class NFDM_API eigenvalue_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<eigenvalue_detector>;

    //! The arguments are those of demodulator. The outputs are named "bits", "llrs",
    //! "eigenvalues", "b" and "fit".
    static sptr make(const alphabet& symbols,
                     std::optional<double> noise_variance = std::nullopt,
                     const std::string& rule = "gaussian",
                     const std::optional<nfdm::link>& link = std::nullopt,
                     int threads = 1,
                     const detector_options& options = {});

    //! See demodulator::set_accuracy().
    virtual void set_accuracy(double accuracy) = 0;

    //! The noise variance in use, which is the one given or else the estimate so far.
    virtual double noise_variance() const = 0;
    virtual void set_noise_variance(std::optional<double> noise_variance) = 0;
    virtual std::string rule() const = 0;
    virtual void set_rule(const std::string& rule) = 0;
    //! Expects another link. The stream goes on while it is set up.
    virtual void set_link(const std::optional<nfdm::link>& link) = 0;
    virtual lock_status tracking() const = 0;

    //! The number of pulses decided so far.
    virtual std::uint64_t pulses() const = 0;
    //! The number of those pulses that were erased.
    virtual std::uint64_t erasures() const = 0;
    //! The number of samples, fewer than a whole pulse, that were left when the stream
    //! ended.
    virtual std::size_t trailing_samples() const = 0;
};

} // namespace gr::nfdm
