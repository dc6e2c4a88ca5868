// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/lazy.h"

#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/modulation.h>

namespace gr::nfdm {

//! Received pulses with the bits that were sent.
struct known_pulses {
    std::vector<cfloat> x;
    std::vector<std::uint8_t> bits;
    std::size_t count = 0;
};

//! Simulates a link while a receiver is set up, to refine and calibrate what it expects.
//! The seed is reserved for that purpose. Any thread may use it.
class link_simulator
{
public:
    //! The relative field error allowed. It equals noise at an SNR of 60 dB.
    static constexpr double run_accuracy = 1e-3;
    //! The fewest pulses worth simulating. They give a common bias to within an eighth of
    //! a standard deviation.
    static constexpr std::size_t least_run = 64;

    //! \param sent, fiber must outlive the simulator
    //! \param launch_db the launch power relative to the right one
    link_simulator(const modulation& sent,
                   const std::optional<link>& fiber,
                   double launch_db)
        : d_sent(sent),
          d_fiber(fiber),
          d_launch_db(launch_db)
    {
    }

    //! \param evolved the normalised length of ideal fibre through which they are evolved
    known_pulses random_pulses(std::size_t count, double evolved = 0) const;

    //! Returns random pulses after the link, with amplifier noise. The result is empty if
    //! there is no link, or if the simulation would take too long.
    const known_pulses& link_run() const;

    //! Simulates the link without its polarisation rotation and differential delay, which
    //! the burst receiver removes. Noise loosens the accuracy for solitons.
    std::vector<cfloat>
    deliver(std::vector<cfloat> x, bool noise, double accuracy = run_accuracy) const;

    //! Returns how many pulses can be simulated within the time allowed for set-up.
    std::size_t affordable_pulses() const;

    //! Adds a warning if the link could not be simulated.
    void check_link_run(std::vector<diagnostic>& warnings, const char* remedy) const;

private:
    const modulation& d_sent;
    const std::optional<link>& d_fiber;
    double d_launch_db;
    lazy<known_pulses> d_run;
};

} // namespace gr::nfdm
