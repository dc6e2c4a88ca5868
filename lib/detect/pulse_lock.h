// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/pulse_cutter.h"

#include <gnuradio/nfdm/demodulator.h>

namespace gr::nfdm {

class lock_probe;
struct lock_result;

/*!
 * Aligns a stream of pulses for the detector, without a preamble.
 *
 * It holds the first pulses, and searches them for the lock. From then on it decides a
 * few pulses of each block on trial, follows what they read, and searches again if that
 * changes abruptly. All steps are taken at fixed counts of pulses, so the result does not
 * depend on how the stream is cut. A stream that needs no correction passes through
 * without a copy.
 */
class NFDM_API pulse_lock
{
public:
    //! Consecutive pulses, which stay valid until the next call.
    struct run {
        std::size_t taken = 0; //!< samples of the input
        std::size_t pulses = 0;
        const cfloat* samples = nullptr; //!< null if the pulses are to be erased
        placement at{};
        bool searched = false; //!< whether the status is that of a new search
    };

    //! Whether a modulation has pulses of their own, which are short enough to hold.
    static bool can_follow(const modulation& sent);
    //! Sets up what a lock needs for such a modulation.
    static std::shared_ptr<lock_probe> probe_for(const modulation& sent,
                                                 const std::optional<link>& fiber,
                                                 const std::optional<model>& trained,
                                                 double launch_db = 0);

    //! \param probe without one, the pulses pass as they are
    //! \param centred whether each pulse must lie within half a period of its nominal
    //! place. Otherwise the first whole pulse comes first.
    pulse_lock(const modulation& sent, std::shared_ptr<lock_probe> probe, bool centred);

    //! Takes some of the samples, and returns up to `most` pulses.
    //! \param ended whether no samples follow these for now, so that none may be held
    //! back
    run next(const cfloat* x, std::size_t count, std::size_t most, bool ended);
    //! The samples that next() needs before it can do anything, from 0 to those of a
    //! pulse.
    std::size_t needed() const;
    //! The samples that were taken, and lie after the last pulse.
    std::size_t held() const;
    bool is_searching() const { return d_left == 0; }
    //! Takes the rest of a piece of the stream, and goes on with the pulse that is
    //! nearest to its end.
    void skip_to_end(const cfloat* x, std::size_t count);

    //! Leaves the corrections as they are for so many pulses, as while a link changes.
    void rest(std::uint64_t pulses) { d_resting = pulses; }
    void set_probe(std::shared_ptr<lock_probe> probe);
    lock_status status() const;
    //! Returns "no_lock" once for each loss of the lock.
    diagnostic take_diagnostic();
    //! The most pulses that it holds back.
    std::size_t most_held() const { return d_most_held + 1; }

private:
    //! The mean and the scatter of a reading at the lock, and its running mean since.
    struct baseline {
        double mean = 0, deviation = 0, recent = 0;
    };

    bool is_plain() const { return d_at.is_plain(d_samples); }
    std::int64_t end_of(std::size_t pulses) const;
    std::int64_t most_lacking() const;
    std::size_t take(const cfloat* x, std::size_t count, std::int64_t until);
    std::size_t leading_noise(std::size_t pulses);
    void search(std::size_t pulses);
    lock_result with_launch_power(lock_result found, std::size_t pulses);
    void advance(const run& given);
    void follow();

    std::size_t d_samples;
    std::size_t d_each;
    std::size_t d_most_held;
    std::shared_ptr<lock_probe> d_probe;
    bool d_centred;
    pulse_cutter d_held;
    placement d_at; //!< of the next pulse
    bool d_locked = false;
    bool d_erasing = false;
    bool d_loss_is_new = false;
    bool d_coherent = false;
    std::size_t d_left =
        0; //!< the pulses until the next step, or 0 while a search is due
    std::uint64_t d_resting = 0;
    std::vector<cfloat> d_tried; //!< the last pulses of this block
    std::array<baseline, 5> d_baselines{};
    double d_baseline_pulses = 0;
    double d_ideal_gain = 0, d_ideal_delay = 0, d_ideal_phase = 0;
    double d_locked_gain = 0;
    double d_receiver_gain = 0; //!< the part of the logarithm of the gain that the launch
                                //!< power does not explain
};

} // namespace gr::nfdm
