// SPDX-License-Identifier: GPL-3.0-or-later
#include "measure/bit_comparer.h"

#include "measure/bit_matching.h"

#include <algorithm>

namespace gr::nfdm {

bit_comparer::bit_comparer(std::size_t bits_per_pulse)
    : d_pulse(bits_per_pulse),
      d_window(matching_window(bits_per_pulse))
{
}

void bit_comparer::queue::push(const std::uint8_t* bits, std::size_t count)
{
    if (d_first > size()) {
        d_bits.erase(d_bits.begin(),
                     d_bits.begin() + static_cast<std::ptrdiff_t>(d_first));
        d_first = 0;
    }
    d_bits.insert(d_bits.end(), bits, bits + count);
}

void bit_comparer::add(bool sent, const std::uint8_t* bits, std::size_t count)
{
    (sent ? d_sent : d_decided).push(bits, count);
    while (step()) {
    }
}

void bit_comparer::end_sent()
{
    d_sent_ended = true;
    while (step()) {
    }
}

//! Examines the next window, and returns whether it could.
bool bit_comparer::step()
{
    const std::size_t common = std::min(d_sent.size(), d_decided.size());
    const std::uint8_t* decided = d_decided.data();
    const std::uint8_t* sent = d_sent.data();
    // A doubtful window may hold the slip itself, so the one after it is looked for.
    const std::size_t next = d_passed + d_window;
    if (next > common) {
        return false;
    }
    if (!is_doubtful(decided + d_passed, sent + d_passed, d_window)) {
        d_pause = d_next_pause = 0;
    } else if (d_pause > 0) {
        d_pause -= d_window;
    } else if (next + d_window > common) {
        return false;
    } else if (is_doubtful(decided + next, sent + next, d_window)) {
        for (; d_searched < most_lost &&
               d_searched + d_pulse + next + d_window <= d_sent.size();
             d_searched += d_pulse) {
            if (const std::size_t shift = d_searched + d_pulse;
                is_aligned(decided + next, sent + next + shift, d_window)) {
                const std::size_t place =
                    slip_place(decided, sent, sent + shift, next, d_pulse);
                commit(place);
                d_sent.pop(shift);
                d_lost += d_before_reset == 0 ? shift / d_pulse : 0;
                d_passed = next + d_window - place;
                d_searched = d_next_pause = 0;
                return true;
            }
        }
        if (d_searched < most_lost && !d_sent_ended) {
            return false;
        }
        // On a link that carries nothing, the pauses double, so that searching takes
        // little time.
        d_searched = 0;
        d_pause = d_next_pause;
        d_next_pause =
            std::min(2 * d_next_pause + d_window, most_lost / 4 / d_window * d_window);
    }
    commit(d_passed);
    d_passed = d_window;
    return true;
}

void bit_comparer::commit(std::size_t count)
{
    const std::size_t first = std::min(d_before_reset, count);
    d_counts.add(d_sent.data() + first,
                 d_decided.data() + first,
                 (count - first) / d_pulse,
                 d_pulse);
    d_before_reset -= first;
    d_sent.pop(count);
    d_decided.pop(count);
}

error_counts bit_comparer::counts() const
{
    error_counts all = d_counts;
    const std::size_t common = std::min(d_sent.size(), d_decided.size());
    const std::size_t first = std::min(d_before_reset, common);
    all.add(d_sent.data() + first,
            d_decided.data() + first,
            (common - first) / d_pulse,
            d_pulse);
    return all;
}

void bit_comparer::reset(std::size_t skipped_bits)
{
    d_counts = {};
    d_lost = 0;
    d_before_reset = (d_decided.size() + skipped_bits) / d_pulse * d_pulse;
}

void bit_comparer::restart()
{
    bit_comparer fresh(d_pulse);
    fresh.d_counts = counts();
    fresh.d_lost = d_lost;
    *this = fresh;
}

} // namespace gr::nfdm
