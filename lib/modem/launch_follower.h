// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/frame_decoder.h"
#include "modem/launch_estimator.h"
#include "support/background.h"

namespace gr::nfdm {

/*!
 * Keeps a frame_decoder whose means go with the launch power that the preambles show.
 *
 * The decoder is replaced when the estimate has clearly moved by a step. A simulation of
 * the link at that power takes as long as dozens of packets. So while packets pass their
 * CRC, the means derive from the last simulation, and another thread makes the new one.
 * That takes effect after a fixed count of frames, so that no result depends on how long
 * it takes. A trained model holds for one power, and is never replaced.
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
    //! Waits for the simulation that suits the launch power. Returns whether that has
    //! replaced the decoder.
    //! \param exactly whether one that is a single step away is too far
    bool catch_up(bool exactly = false);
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
    //! A simulation that runs on another thread.
    struct pending {
        pending(const launch_follower& owner, double db);

        const double launch_db;
        std::size_t frames = 0; //!< since it began
        background<frame_decoder::knowledge> made;
    };

    bool follows() const;
    frame_decoder::knowledge
    simulate(std::shared_ptr<const channel_model> analytic) const;
    //! Returns how far the decoder's launch power is from the simulated one.
    double derived_db() const
    {
        return std::abs(d_followed - d_simulated.analytic->launch_error_db);
    }
    void replace_decoder();

    modem d_modem;
    receiver_settings d_settings;
    double d_followed;
    std::unique_ptr<frame_decoder> d_decoder;
    frame_decoder::knowledge d_simulated; //!< from which the decoder derives
    std::optional<launch_estimator> d_estimator;
    std::optional<pending> d_pending;
};

} // namespace gr::nfdm
