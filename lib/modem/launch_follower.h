// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/frame_decoder.h"
#include "modem/launch_estimator.h"

#include <atomic>
#include <future>

namespace gr::nfdm {

/*!
 * Keeps a frame_decoder whose means go with the launch power that the preambles show.
 *
 * The means at another power come from a simulation of the link, which takes a second or
 * two. So the decoder is replaced only when the estimate has clearly moved by a step.
 * While the estimate drifts, another thread prepares the next step, which changes no
 * result. A trained model holds for one power, and is never replaced.
 */
class launch_follower
{
public:
    launch_follower(modem shared, receiver_settings settings);

    frame_decoder& decoder() { return *d_decoder; }

    //! Learns from the preamble of a frame. This may replace the decoder.
    void observe(const sample_history& input,
                 const frame_decoder::position& start,
                 std::int64_t until);
    //! Forgets the preambles so far.
    void restart();

    std::optional<double> launch_error_db() const;
    //! Returns burst::launch_error_db.
    std::optional<double> payload_launch_db() const;
    //! Warns if the decoder cannot follow the launch power.
    diagnostic warning() const;
    //! Warns if a frame with this SNR is too unlike the simulated link for its estimates
    //! to be trusted.
    diagnostic check_fit(double snr_db) const;

private:
    //! A decoder that is being set up before it is needed.
    struct spare {
        spare(const launch_follower& owner, double db);
        spare(const spare&) = delete;
        spare& operator=(const spare&) = delete;
        ~spare() { abandoned = true; }

        const double launch_db;
        std::atomic<bool> abandoned = false;
        std::future<std::unique_ptr<frame_decoder>> made;
    };

    void follow(double launch_db);
    void prepare_next_step(double direction);

    modem d_modem;
    receiver_settings d_settings;
    std::unique_ptr<frame_decoder> d_decoder;
    std::optional<launch_estimator> d_estimator;
    double d_followed = 0;
    double d_before = 0; //!< the last step, whose means are still kept
    std::optional<spare> d_spare;
};

} // namespace gr::nfdm
