// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>
#include <gnuradio/nfdm/carriers.h>
#include <gnuradio/nfdm/error_counts.h>
#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/transceiver.h>

#include <functional>
#include <optional>

//! \file
//! Automatic design of a soliton alphabet or of carriers for a given link or SNR.

namespace gr::nfdm {

//! The requirements for an alphabet. A link, an SNR or both must be given.
struct design_request {
    std::optional<nfdm::link> link;
    //! The SNR due to the receiver's noise, measured over the whole sampled band.
    std::optional<double> snr_db;
    //! The bandwidth in hertz that must hold 99% of the transmitted power.
    double bandwidth = 33e9;
    //! The target bit error rate under the joint rule.
    double ber = 3.8e-3;
    //! The quantity to maximise: "rate" in bit/s, or "efficiency" in bit/s/Hz.
    std::string goal = "rate";
    //! Scales the duration of the search. The default takes a few minutes.
    double effort = 1;
    std::uint64_t seed = 0;
    //! The number of threads affects the speed but never the result.
    int threads = 1;
    std::size_t polarisations = 1;
    //! With a transceiver or a margin, the error rate is that behind the modem's
    //! receiver.
    std::optional<nfdm::transceiver> transceiver{};
    //! The request must hold while the launch power is off by up to this much to either
    //! side.
    double power_margin_db = 0;
};

//! How far the hardware may move before the error rate behind the modem's receiver
//! exceeds a request's.
struct tolerances {
    //! The bit error rate before anything has moved. If it is too high already, the rest
    //! is zero.
    double ber = 0;
    //! How far the launch power may fall and rise. The search ends at 1 dB.
    double power_below_db = 0;
    double power_above_db = 0;
    //! The largest linewidth of each laser. The search ends at 10 MHz.
    double linewidth_hz = 0;
};

//! A designed alphabet and its performance.
struct design_result {
    nfdm::alphabet alphabet;
    //! The link's sample rate or, without a link, the rate at which the signal fills the
    //! requested bandwidth.
    double sample_rate;
    //! The gross bit rate, in bit/s.
    double rate;
    double bandwidth;
    double predicted_ber;
    //! The errors in the last simulation. They are empty if the search was stopped before
    //! any simulation.
    error_counts errors;
    //! Explains why the request may not be met: the search was stopped, or errors are too
    //! rare to count.
    nfdm::diagnostic diagnostic{};
    //! Describes in words the values that each soliton can take.
    std::string layout;
    //! These are absent if the search was stopped, or errors are too rare to count.
    std::optional<nfdm::tolerances> tolerances{};
};

//! Receives the fraction of the work that is done, on the caller's thread. Returning
//! false stops the search.
using design_observer = std::function<bool(double)>;

/*!
 * Designs an alphabet by choosing the number of eigenvalues, the time window, the
 * eigenvalues, the constellations and their labels. It searches with the analytic
 * covariance, and confirms the best candidate on a simulated stream with independent
 * noise. If it is stopped, it returns the best alphabet so far.
 *
 * \throws std::invalid_argument if the request cannot be met. The message names the
 * nearest request that can.
 */
NFDM_API design_result design(const design_request& request,
                              const design_observer& observer = {});

//! Designed carriers and their performance in the last simulation.
struct carrier_design {
    nfdm::carriers carriers;
    double sample_rate = 0;
    double rate = 0; //!< the gross bit rate, in bit/s
    double gmi_rate =
        0; //!< the rate that the GMI of the LLRs allows, or zero if nothing was simulated
    double bandwidth = 0;
    double guard_ns = 0;
    double launch_power_dbm = 0;
    error_counts errors{};
    //! Says so if the search was stopped.
    nfdm::diagnostic diagnostic{};
};

/*!
 * Designs carriers under the exponential map for the highest rate that the GMI allows. It
 * chooses their count, guard, taper, power and constellation by simulation, and confirms
 * the result with independent noise.
 *
 * The request needs a link, and its `ber` and `goal` are not used. With a transceiver or
 * a margin, the rate is the lowest behind the modem's receiver.
 */
NFDM_API carrier_design design_carriers(const design_request& request,
                                        const design_observer& observer = {});

//! Simulates the tolerances of any alphabet for a request. They are absent if errors are
//! too rare to count.
NFDM_API std::optional<tolerances> find_tolerances(const alphabet& symbols,
                                                   const design_request& request);

} // namespace gr::nfdm
