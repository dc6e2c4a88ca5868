// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/prbs.h>

#include "measure/bit_matching.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

//! This many windows stay pending after their examination. Two phases of a long PRBS may
//! differ in few bits for some hundreds of bits, so a slip can show late.
constexpr std::size_t kept_windows = 16;
//! If no phase is found in this many bits, they count as unlocked, and the lock is given
//! up.
constexpr std::size_t longest_search = 1U << 16U;
//! At the edge of unrelated bits, a wrong bit weighs as much as this many right ones.
constexpr std::ptrdiff_t error_weight = 3;

/*!
 * Tells cheaply where bits cannot be the pattern, as a window slides along them.
 *
 * Each bit is checked against the two of which it should be the sum. Of 256 unrelated
 * bits, half fail, with a standard deviation of 3%. At the highest error rate that allows
 * a lock, 31% fail, or as many pass if the pattern is inverted.
 */
class recurrence_check
{
public:
    recurrence_check(const prbs_generator& pattern,
                     const std::uint8_t* bits,
                     std::size_t span)
        : d_order(pattern.order()),
          d_lag(pattern.order() - pattern.tap()),
          d_checks(span - d_order)
    {
        for (std::size_t n = 0; n + 1 < d_checks; ++n) {
            take(bits + n, 1);
        }
    }

    //! Call it for each place in turn, from the constructor's on.
    bool is_promising(const std::uint8_t* bits)
    {
        take(bits + d_checks - 1, 1);
        const auto is_even = [&](std::ptrdiff_t count, double least_share) {
            const auto share = static_cast<double>(count) / static_cast<double>(d_checks);
            return share > least_share && share < 1 - least_share;
        };
        const bool promising =
            !is_even(d_failed, most_failed_share) && is_even(d_ones, least_ones_share);
        take(bits, -1);
        return promising;
    }

private:
    static constexpr double most_failed_share = 0.39;
    //! Constant bits obey the recurrence too.
    static constexpr double least_ones_share = 0.1;

    void take(const std::uint8_t* bit, std::ptrdiff_t sign)
    {
        d_failed += sign * ((bit[0] ^ bit[d_lag] ^ bit[d_order]) & 1);
        d_ones += sign * (bit[0] & 1);
    }

    std::size_t d_order, d_lag, d_checks;
    std::ptrdiff_t d_failed = 0, d_ones = 0;
};

//! Returns how many bits at the start of two sequences most likely belong together.
template <class First, class Second>
std::size_t matching_run(First a, Second b, std::size_t count)
{
    std::size_t best = 0;
    std::ptrdiff_t score = 0;
    std::ptrdiff_t most = 0;
    for (std::size_t n = 1; n <= count; ++n) {
        score += ((*a++ ^ *b++) & 1U) != 0 ? -error_weight : 1;
        if (score > most) {
            most = score;
            best = n;
        }
    }
    return best;
}

//! A wrong bit in the register of a long PRBS changes only a tenth of the next few
//! hundred bits, so it passes for a lock and later shows as a slip. This returns the
//! generator that explains the received bits best, of those that any run of them gives,
//! also with one bit flipped in the first run.
prbs_generator
best_nearby(const prbs_generator& found, const std::uint8_t* bits, std::size_t count)
{
    // Wherever the checker can lock, one of this many runs is nearly always free of
    // errors.
    constexpr std::size_t most_runs = 512;
    const auto order = static_cast<std::size_t>(found.order());
    std::vector<std::uint8_t> own(count);
    prbs_generator best = found;
    std::size_t least = count;
    const auto consider = [&](const std::uint8_t* run, std::size_t place) {
        if (std::optional<prbs_generator> other = found.continuing(run, false)) {
            other->rewind(place);
            prbs_generator(*other).generate(own.data(), count);
            if (const std::size_t misses = differences(bits, own.data(), count);
                misses < least) {
                least = misses;
                best = *other;
            }
        }
    };
    for (std::size_t place = 0; least > 0 && place + order <= std::min(count, most_runs);
         ++place) {
        consider(bits + place, place);
    }
    std::vector<std::uint8_t> first(bits, bits + order);
    for (std::uint8_t& bit : first) {
        bit ^= 1U;
        consider(first.data(), 0);
        bit ^= 1U;
    }
    return best;
}

} // namespace

prbs_checker::prbs_checker(int order, std::size_t bits_per_pulse)
    : d_pattern(order),
      d_pulse(require_range("bits_per_pulse", bits_per_pulse, 1, 65536)),
      d_window(matching_window(d_pulse))
{
}

std::vector<std::uint8_t> prbs_checker::expected(prbs_generator from) const
{
    std::vector<std::uint8_t> bits(d_pending.size());
    from.generate(bits.data(), bits.size());
    return bits;
}

void prbs_checker::add(const std::uint8_t* bits, std::size_t count)
{
    // Each piece ends at the same place of the stream, however that is divided among the
    // calls.
    const std::size_t piece = 4 * kept_windows * d_window;
    for (std::size_t done = 0; done < count;) {
        const std::size_t size = std::min(count - done, piece - d_received % piece);
        d_pending.insert(d_pending.end(), bits + done, bits + done + size);
        done += size;
        d_received += size;
        while (d_searching ? search() : follow()) {
        }
        if (!d_searching && d_received % piece == 0 &&
            d_checked > kept_windows * d_window) {
            commit((d_checked - kept_windows * d_window) / d_pulse * d_pulse);
        }
    }
}

//! Examines the new windows, and returns whether one of them is doubtful.
bool prbs_checker::follow()
{
    if (d_checked + d_window > d_pending.size()) {
        return false;
    }
    const std::vector<std::uint8_t> own = expected(d_reference.value());
    while (!d_searching && d_checked + d_window <= d_pending.size()) {
        d_searching = is_doubtful(&d_pending[d_checked], &own[d_checked], d_window);
        d_checked += d_searching ? 0 : d_window;
    }
    d_valid = d_checked;
    return d_searching;
}

//! Takes each run of bits in turn for the register, and returns whether one predicts what
//! follows.
bool prbs_checker::search()
{
    const auto order = static_cast<std::size_t>(d_pattern.order());
    const std::size_t span = order + 2 * d_window;
    if (d_checked + span > d_pending.size()) {
        return false;
    }
    std::vector<std::uint8_t> own(span);
    recurrence_check check(d_pattern, &d_pending[d_checked], span);
    for (; d_checked + span <= d_pending.size(); ++d_checked) {
        const std::uint8_t* bits = &d_pending[d_checked];
        const int polarities = check.is_promising(bits) ? 2 : 0;
        for (int polarity = 0; polarity < polarities; ++polarity) {
            if (const auto found = d_pattern.continuing(bits, polarity > 0)) {
                prbs_generator(*found).generate(own.data(), span);
                // A register with few ones predicts few ones, which constant bits would
                // match.
                const auto ones =
                    static_cast<std::size_t>(std::count(own.begin(), own.end(), 1));
                if (std::min(ones, span - ones) > span / 4 &&
                    is_aligned(bits + order, &own[order], d_window) &&
                    is_aligned(
                        bits + order + d_window, &own[order + d_window], d_window)) {
                    relock(best_nearby(*found, bits, span), d_checked + span);
                    return true;
                }
            }
        }
        if (d_checked >= longest_search + kept_windows * d_window) {
            if (d_reference) {
                commit(matching_run(d_pending.begin(),
                                    expected(*d_reference).begin(),
                                    d_pending.size()) /
                       d_pulse * d_pulse);
                d_reference.reset();
                d_was_locked = true;
            }
            drop((d_checked - std::min(d_checked, kept_windows * d_window)) / d_pulse *
                 d_pulse);
        }
    }
    return false;
}

//! Changes to a generator that was found at d_checked, and holds up to `end`.
void prbs_checker::relock(prbs_generator found, std::size_t end)
{
    found.rewind(d_checked);
    d_searching = false;
    d_checked = end;
    if (found == d_reference) {
        return; // It was only a burst of errors.
    }
    const std::vector<std::uint8_t> after = expected(found);
    const auto from_end = [&](const std::vector<std::uint8_t>& bits) {
        return std::make_reverse_iterator(bits.data() + end);
    };
    std::size_t first = end - matching_run(from_end(d_pending), from_end(after), end);
    std::size_t last = 0;
    if (d_reference) {
        const std::vector<std::uint8_t> before = expected(*d_reference);
        last = matching_run(d_pending.begin(), before.begin(), end);
        // A short gap between the two is due to errors next to the slip.
        if (first < last + d_window / 4) {
            first = last =
                slip_place(d_pending.data(), before.data(), after.data(), end, 1);
            // The pulse in which the slip lies is compared with both phases.
            for (std::size_t n = last / d_pulse * d_pulse; n < last; ++n) {
                d_pending[n] ^= before[n] ^ after[n];
            }
            first = last = last / d_pulse * d_pulse;
        }
    } else if (first < d_window / 4) {
        first = 0;
    }
    d_slips += (d_reference || d_was_locked) && end > d_before_reset ? 1 : 0;
    last = last / d_pulse * d_pulse;
    first = std::min(ceil_div(first, d_pulse), end / d_pulse) * d_pulse;
    commit(last);
    drop(first - last);
    std::vector<std::uint8_t> skipped(first);
    found.generate(skipped.data(), first);
    d_reference = found;
}

//! Counts the errors of the first pending bits for good.
void prbs_checker::commit(std::size_t count)
{
    if (count > 0) {
        std::vector<std::uint8_t> own(count);
        d_reference.value().generate(own.data(), count);
        const std::size_t first = std::min(d_before_reset, count);
        d_counts.add(own.data() + first,
                     d_pending.data() + first,
                     (count - first) / d_pulse,
                     d_pulse);
        forget(count);
    }
}

void prbs_checker::drop(std::size_t count)
{
    d_unlocked += count - std::min(d_before_reset, count);
    forget(count);
}

void prbs_checker::forget(std::size_t count)
{
    d_pending.erase(d_pending.begin(),
                    d_pending.begin() + static_cast<std::ptrdiff_t>(count));
    for (std::size_t* place : { &d_checked, &d_valid, &d_before_reset }) {
        *place -= std::min(*place, count);
    }
}

void prbs_checker::reset(std::size_t skipped_bits)
{
    d_counts = {};
    d_slips = d_unlocked = 0;
    d_was_locked = false;
    d_before_reset = (d_pending.size() + skipped_bits) / d_pulse * d_pulse;
}

error_counts prbs_checker::counts() const
{
    error_counts all = d_counts;
    if (d_reference) {
        const std::vector<std::uint8_t> own = expected(*d_reference);
        const std::size_t end =
            d_searching ? matching_run(d_pending.begin(),
                                       own.begin(),
                                       std::min(d_valid + d_window, own.size()))
                        : own.size();
        const std::size_t first = std::min(d_before_reset, end);
        all.add(own.data() + first,
                d_pending.data() + first,
                (end - first) / d_pulse,
                d_pulse);
    }
    return all;
}

} // namespace gr::nfdm
