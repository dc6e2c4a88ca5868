// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/error_counts.h>
#include <gnuradio/nfdm/modulation.h>

namespace gr::nfdm {

/*!
 * A sink block that counts symbol and bit errors. Its first input takes the bits that
 * were sent, and its second the bits that were decided. If pulses are lost on the way, it
 * realigns the two, and counts those pulses apart from the errors.
 *
 * A few times a second, the message port "rate" publishes a dictionary of the counts, the
 * rates and their 95% confidence intervals. Any message to the port "reset" clears the
 * counts.
 */
class NFDM_API error_rate : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<error_rate>;

    static sptr make(const modulation& sent);

    virtual error_counts counts() const = 0;
    virtual void reset() = 0;
    //! The number of pulses that were sent but are missing among those decided.
    virtual std::uint64_t lost_pulses() const = 0;
};

} // namespace gr::nfdm
