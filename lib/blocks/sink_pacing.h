// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_tags.h"

#include <cmath>

//! \file
//! Keeps a transmitter in step with the clock of its sink.

namespace gr::nfdm {

using host_time = std::chrono::steady_clock::time_point;

inline double seconds_since(host_time then)
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - then).count();
}

//! Says when a continuous stream needs an idle frame, so that no packet waits behind
//! many.
class idle_pacer
{
public:
    //! \param read the samples that the sink has taken so far
    //! \param unread those that wait for it
    bool needs_frame(std::uint64_t read, std::size_t unread)
    {
        const double elapsed =
            seconds_since(std::exchange(d_looked, std::chrono::steady_clock::now()));
        const std::uint64_t taken = read - std::min(std::exchange(d_read, read), read);
        d_rate = d_rate * std::exp(-elapsed / memory_seconds) +
                 static_cast<double>(taken) / memory_seconds;
        return static_cast<double>(unread) <
               std::max(d_rate * reserve_seconds, least_reserve);
    }

private:
    //! The reserve outlasts a pause of the scheduler, and a sound card's usual period.
    static constexpr double reserve_seconds = 0.1, least_reserve = 2048;
    static constexpr double memory_seconds = 0.5;

    host_time d_looked;
    std::uint64_t d_read = 0;
    double d_rate = 0; //!< of the sink, in samples a second
};

/*!
 * Gives a time to each burst that has none, once one has had a time.
 *
 * With a length tag, UHD sends all later bursts at the end of the timed one, which is too
 * late after any pause. The time given lies as far ahead of the present as that burst's
 * did when it came.
 */
class burst_clock
{
public:
    void set(radio_time time, host_time arrival, double duration)
    {
        d_time = time;
        d_arrival = arrival;
        d_busy = duration;
    }

    std::optional<radio_time> next(double duration)
    {
        const double delay =
            std::max(d_busy, seconds_since(d_arrival) * (1 + most_drift));
        d_busy = d_time ? delay + duration : 0;
        return d_time ? d_time->after(delay) : std::nullopt;
    }

private:
    //! The radio's clock runs at most this much faster than the host's.
    static constexpr double most_drift = 200e-6;

    std::optional<radio_time> d_time;
    host_time d_arrival;
    double d_busy = 0; //!< the seconds after that time at which the last burst ends
};

} // namespace gr::nfdm
