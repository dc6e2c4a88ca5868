// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/carriers.h>
#include <gnuradio/nfdm/eigenvalue_detector.h>

namespace gr::nfdm {

//! A block that demodulates a stream of pulses with data on carriers. It has the tags,
//! messages and members of eigenvalue_detector. Its first output gives the bits, and
//! optional further outputs give the LLRs, the received points and the fit.
class NFDM_API carrier_detector : public eigenvalue_detector
{
public:
    using sptr = std::shared_ptr<carrier_detector>;

    //! The arguments are those of demodulator. The outputs are named "bits", "llrs",
    //! "points" and "fit".
    static sptr make(const carriers& sent,
                     std::optional<double> noise_variance = std::nullopt,
                     const std::string& rule = "gaussian",
                     const std::optional<nfdm::link>& link = std::nullopt,
                     int threads = 1,
                     const detector_options& options = {});
};

} // namespace gr::nfdm
