// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/error_counts.h>

#include <vector>

namespace gr::nfdm {

/*!
 * Counts the errors between the bits sent and the bits decided, when pulses may be lost
 * on the way.
 *
 * If the decided bits stop matching, it looks for them further on among the bits sent.
 * The pulses in between then count as lost, and not as errors. If they are not found,
 * they count as errors. The final counts do not depend on how the two streams are divided
 * or interleaved.
 */
class NFDM_API bit_comparer
{
public:
    //! The most bits that may be lost at once. Each stream's buffer holds twice as many.
    static constexpr std::size_t most_lost = 1U << 22U;

    explicit bit_comparer(std::size_t bits_per_pulse);

    //! Returns how many more bits the buffer of the sent or the decided bits takes.
    std::size_t capacity(bool sent) const
    {
        return 2 * most_lost - (sent ? d_sent : d_decided).size();
    }
    void add(bool sent, const std::uint8_t* bits, std::size_t count);
    //! Declares that no more bits are sent.
    void end_sent();
    //! Whether every bit sent has been compared or found lost, after end_sent().
    bool exhausted() const { return d_sent_ended && d_decided.size() >= d_sent.size(); }
    //! Whether bits have been decided that are yet to be sent.
    bool lacks_sent() const { return d_sent.size() < d_decided.size(); }
    //! Whether a search for lost pulses waits for more bits to be sent.
    bool searching() const { return d_searched > 0; }

    error_counts counts() const;
    std::uint64_t lost_pulses() const { return d_lost; }
    //! Starts the counts again, after the decided bits so far and this many more.
    void reset(std::size_t skipped_bits);
    //! Begins two new streams, and keeps the counts.
    void restart();

private:
    //! A queue of bits that are contiguous in memory.
    class queue
    {
    public:
        const std::uint8_t* data() const { return d_bits.data() + d_first; }
        std::size_t size() const { return d_bits.size() - d_first; }
        void push(const std::uint8_t* bits, std::size_t count);
        void pop(std::size_t count) { d_first += count; }

    private:
        std::vector<std::uint8_t> d_bits;
        std::size_t d_first = 0;
    };

    bool step();
    void commit(std::size_t count);

    std::size_t d_pulse;
    std::size_t d_window;
    queue d_sent;
    queue d_decided;
    bool d_sent_ended = false;
    std::size_t d_passed = 0;   //!< the bits at the front that were found in order
    std::size_t d_searched = 0; //!< the shifts that the current search has tried
    std::size_t d_pause = 0;    //!< the bits until the next search
    std::size_t d_next_pause = 0;
    std::size_t d_before_reset = 0;
    error_counts d_counts;
    std::uint64_t d_lost = 0;
};

} // namespace gr::nfdm
