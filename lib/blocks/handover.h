// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/modem.h>

#include <algorithm>
#include <deque>
#include <mutex>
#include <utility>

namespace gr::nfdm {

/*!
 * Replaces a block's receiver while it runs, without losing a burst.
 *
 * The bursts that are on their way when a setting changes were sent with the old one, so
 * the old receiver works on until it has dealt with them. The samples are kept meanwhile.
 * The new receiver then starts after the last burst that the old one received, and so
 * misses none of its own.
 *
 * Any one thread at a time may call request(). All else belongs to the block's thread.
 */
class handover
{
public:
    explicit handover(std::size_t polarisations) : d_each(polarisations) {}

    //! Sets a receiver up on the caller's thread, so that the stream goes on meanwhile.
    //! \param in_flight the samples that are on their way to the block
    template <class Make>
    void request(std::uint64_t in_flight, Make make)
    {
        std::unique_lock lock(d_mutex);
        const std::uint64_t boundary = d_end + in_flight;
        d_building = true;
        lock.unlock();
        try {
            successor made{ make(), boundary };
            lock.lock();
            d_building = false;
            if (d_requested.size() == most_waiting) {
                d_requested.pop_back();
            }
            d_requested.push_back(std::move(made));
        } catch (...) {
            lock.lock();
            d_building = false;
            throw;
        }
    }

    //! Takes the next samples of the stream, which the present receiver has been given.
    void record(const cfloat* x, std::size_t count)
    {
        const std::lock_guard lock(d_mutex);
        for (; !d_requested.empty(); d_requested.pop_front()) {
            // A setting under which no sample was sent needs no receiver.
            if (d_waiting.size() == most_waiting ||
                (!d_waiting.empty() &&
                 d_waiting.back().boundary == d_requested.front().boundary)) {
                d_waiting.pop_back();
            }
            d_waiting.push_back(std::move(d_requested.front()));
        }
        d_position = d_end += count;
        if (d_building || !d_waiting.empty()) {
            d_samples.insert(d_samples.end(), x, x + count * d_each);
            if (d_samples.size() > most_values) {
                release(d_end - most_values / d_each / 2);
            }
        } else {
            d_samples = std::vector<cfloat>();
        }
    }

    //! Declares that no receiver is to see the samples before this one again.
    void release(std::uint64_t index)
    {
        const std::uint64_t spent =
            std::clamp(std::min(index, d_position), first(), d_end) - first();
        d_samples.erase(d_samples.begin(),
                        d_samples.begin() + static_cast<std::ptrdiff_t>(spent * d_each));
    }

    //! Whether the next receiver may take over.
    //! \param settled the present one has dealt with every burst that starts before this
    //! sample
    bool is_due(std::uint64_t settled) const
    {
        return !d_waiting.empty() && settled >= d_waiting.front().boundary;
    }

    //! Returns the next receiver. Its stream starts at position(), with the samples of
    //! take_unread().
    modem_receiver take()
    {
        modem_receiver next = std::move(d_waiting.front().receiver);
        d_waiting.pop_front();
        d_position = first();
        return next;
    }

    //! The index of the sample that the present receiver takes next.
    std::uint64_t position() const { return d_position; }
    //! Returns the kept samples that it has yet to take, and counts them as taken.
    std::pair<const cfloat*, std::size_t> take_unread()
    {
        return kept_from(std::exchange(d_position, d_end));
    }

    //! Gives the newest receiver that waits the kept samples that it has not seen, and
    //! returns whether it finds a burst in them.
    bool try_newest()
    {
        if (d_waiting.empty()) {
            return false;
        }
        // A setting may return to an earlier value, whose bursts say nothing of those
        // between.
        successor& newest = d_waiting.back();
        const std::uint64_t from =
            std::max(newest.tried, d_waiting.size() > 1 ? newest.boundary : 0);
        if (from >= d_end) {
            return false;
        }
        newest.tried = d_end;
        const auto [x, count] = kept_from(from);
        return !newest.receiver.process(x, count).empty();
    }

    //! Begins a new stream, for which the waiting receivers are due at once.
    void restart()
    {
        record(nullptr, 0);
        const std::lock_guard lock(d_mutex);
        d_samples.clear();
        d_position = d_end = 0;
        for (successor& one : d_waiting) {
            one.boundary = one.tried = 0;
        }
    }

private:
    struct successor {
        modem_receiver receiver;
        std::uint64_t boundary; //!< the bursts that start before this are not for it
        std::uint64_t tried = 0;
    };

    //! A slider sends ten settings a second, and the buffers of a link at audio rates
    //! take six seconds to drain.
    static constexpr std::size_t most_waiting = 64;
    //! This holds the longest burst twice, and takes 256 MiB.
    static constexpr std::size_t most_values = std::size_t{ 1 } << 25U;

    std::uint64_t first() const { return d_end - d_samples.size() / d_each; }
    std::pair<const cfloat*, std::size_t> kept_from(std::uint64_t index) const
    {
        index = std::max(index, first());
        return { d_samples.data() + (index - first()) * d_each, d_end - index };
    }

    std::size_t d_each;
    std::mutex d_mutex; //!< guards the next three
    bool d_building = false;
    std::deque<successor> d_requested;
    std::uint64_t d_end = 0;
    std::uint64_t d_position = 0;
    std::deque<successor> d_waiting;
    std::vector<cfloat> d_samples;
};

} // namespace gr::nfdm
