// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/block_support.h"
#include "blocks/pending.h"
#include "detect/pulse_lock.h"

#include <atomic>
#include <deque>

namespace gr::nfdm {

//! Runs a pulse_lock on a block's input. It keeps the tags of the samples that are held,
//! and reports what it finds.
class stream_lock
{
public:
    stream_lock(gr::block& owner,
                gr::logger_ptr logger,
                modulation sent,
                const std::optional<link>& fiber,
                detector_options options);

    //! Call this in start(), if the buffers are new.
    void restart();
    //! Returns the input that the block must wait for.
    std::size_t needed() const { return d_core.needed(); }
    std::size_t held() const { return d_core.held(); }
    std::size_t most_held() const { return d_most_held; }

    //! Call this at the start of each call of the block, with the number of its input
    //! samples.
    void begin(std::size_t count);
    //! See pulse_lock::next(). It does not throw.
    //! \param position the index in the stream of the first of these samples
    pulse_lock::run next(const cfloat* x,
                         std::uint64_t position,
                         std::size_t count,
                         std::size_t most,
                         bool ended);
    //! Takes the oldest tag that belongs to a run, and returns it with the index of its
    //! pulse.
    std::optional<std::pair<tag_t, std::size_t>> take_tag(const pulse_lock::run& given);

    //! Any thread may call these two. The lock rests while `change` sets the detector up,
    //! and until the pulses that are then on their way have passed.
    void set_link(const std::optional<link>& fiber,
                  const std::function<void()>& change,
                  const std::function<std::uint64_t()>& in_flight);
    lock_status status() const;

private:
    std::shared_ptr<lock_probe> probe_for(const std::optional<link>& fiber) const;
    void report(const lock_status& now);

    gr::block& d_block;
    gr::logger_ptr d_logger;
    const modulation d_sent;
    const detector_options d_options;
    std::shared_ptr<lock_probe> d_probe;
    pulse_lock d_core;
    const std::size_t d_most_held = d_core.most_held();
    bool d_framed = false; //!< whether the stream comes from burst_sync
    std::deque<tag_t> d_tags;
    std::uint64_t d_tags_until = 0;
    std::deque<std::uint64_t> d_packet_ends;
    std::atomic<bool> d_changing{ false };
    //! The probe for a new link, and the pulses for which to rest.
    pending<std::pair<std::shared_ptr<lock_probe>, std::uint64_t>> d_next;
    std::mutex d_setter_mutex;
    mutable std::mutex d_mutex; //!< guards the status
    lock_status d_status;
    std::uint64_t d_corrections = 0;
    const pmt::pmt_t d_port = pmt::mp("lock");
};

} // namespace gr::nfdm
