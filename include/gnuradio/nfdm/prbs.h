// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/error_counts.h>

#include <algorithm>
#include <optional>
#include <vector>

/*!
 * \file
 * Pseudo-random bit sequences (PRBS), for measuring a bit error rate between two
 * machines.
 *
 * The orders 9, 11, 15, 23 and 31 follow ITU-T O.150, which inverts the last three. Order
 * 7 has the usual polynomial x^7 + x^6 + 1. Each starts with its register full of ones.
 * Bits are bytes of 0 or 1.
 */

namespace gr::nfdm {

//! Generates a PRBS.
class NFDM_API prbs_generator
{
public:
    //! \param order 7, 9, 11, 15, 23 or 31
    explicit prbs_generator(int order);

    //! Returns the generator whose next bits are these, of which there must be order().
    //! There is none if they are the pattern that the register never holds.
    std::optional<prbs_generator> continuing(const std::uint8_t* bits,
                                             bool inverted) const;

    int order() const { return static_cast<int>(d_order); }
    //! Bit n is the sum of the bits n - order() and n - tap().
    int tap() const { return static_cast<int>(d_tap); }
    //! Whether the bits have the other polarity than the standard gives.
    bool inverted() const;
    bool operator==(const prbs_generator& other) const
    {
        return d_register == other.d_register && d_invert == other.d_invert;
    }

    void generate(std::uint8_t* bits, std::size_t count);
    //! Moves on by this many bits, in a time that grows only with the logarithm of their
    //! number.
    void skip(std::uint64_t count);
    //! Moves back by this many bits.
    void rewind(std::size_t count);

private:
    unsigned d_order;
    unsigned d_tap;
    std::uint32_t d_register; //!< the next bits before inversion, with the first in the
                              //!< highest place
    std::uint8_t d_invert = 0;
};

//! Returns the first bits of a PRBS.
NFDM_API std::vector<std::uint8_t> prbs(int order, std::size_t count);

/*!
 * Counts the errors in a received PRBS, at any phase and polarity.
 *
 * Once it has locked, its own generator runs freely, so each error counts once. When bits
 * are lost or inserted, it locks again and counts a slip. It finds the place of the slip
 * afterwards, so that none of the bits around it count as errors. It holds its lock up to
 * a bit error rate of about 0.15.
 */
class NFDM_API prbs_checker
{
public:
    prbs_checker(int order, std::size_t bits_per_pulse);

    //! Takes the next bits of the stream.
    void add(const std::uint8_t* bits, std::size_t count);
    //! Starts the counts again, and keeps the lock.
    //! \param skipped_bits how many of the bits that come next are not to count
    void reset(std::size_t skipped_bits = 0);

    error_counts counts() const;
    std::uint64_t slips() const { return d_slips; }
    //! The bits that were not compared, because they matched no phase of the sequence.
    std::uint64_t unlocked_bits() const
    {
        return d_unlocked + (d_reference ? 0
                                         : d_pending.size() - std::min(d_before_reset,
                                                                       d_pending.size()));
    }
    bool locked() const { return d_reference && !d_searching; }
    bool inverted() const { return d_reference && d_reference->inverted(); }

private:
    std::vector<std::uint8_t> expected(prbs_generator from) const;
    bool follow();
    bool search();
    void relock(prbs_generator found, std::size_t end);
    void commit(std::size_t count);
    void drop(std::size_t count);
    void forget(std::size_t count);

    prbs_generator d_pattern;
    std::size_t d_pulse;
    std::size_t d_window;
    std::vector<std::uint8_t> d_pending;       //!< the bits whose count may still change
    std::optional<prbs_generator> d_reference; //!< at the first of them
    std::size_t d_checked = 0;                 //!< how many of them have been examined
    std::size_t d_before_reset = 0; //!< how many, from the first on, are left out
    std::size_t d_valid = 0;        //!< how many of them came before the doubtful window
    std::uint64_t d_received = 0;
    bool d_searching = true;
    bool d_was_locked = false;
    error_counts d_counts;
    std::uint64_t d_slips = 0;
    std::uint64_t d_unlocked = 0;
};

} // namespace gr::nfdm
