// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sample_history.h"

#include "dsp/polarisations.h"
#include "kernels/filter.h"
#include "support/numbers.h"

#include <algorithm>

namespace gr::nfdm {

std::size_t sample_history::append(const cfloat* x, std::size_t count)
{
    const std::size_t capacity = d_samples.size() / d_channels;
    auto held = static_cast<std::size_t>(d_end - d_first);
    // While few samples are needed, moving them is cheap, and keeps the buffer in the
    // cache.
    if (const std::int64_t keep = std::min(d_needed, d_end);
        keep > d_first &&
        (held == capacity || (!d_shared && 16 * (d_end - keep) < keep - d_first))) {
        std::copy(d_samples.data() + (keep - d_first) * d_channels,
                  d_samples.data() + held * d_channels,
                  d_samples.data());
        d_first = keep;
        held = d_end - d_first;
    }
    count = std::min(count, capacity - held);
    if (d_shared) {
        const auto span = static_cast<std::int64_t>(capacity / shared_spans);
        count = std::clamp<std::int64_t>(
            d_needed + span - d_end, 0, static_cast<std::int64_t>(count));
    }
    cfloat* stored = d_samples.data() + held * d_channels;
    kernels::copy_usable(x, stored, count * d_channels);
    if (d_conjugate) {
        conjugate_all(stored, count * d_channels);
    }
    d_end += static_cast<std::int64_t>(count);
    return count;
}

bool sample_history::borrow(const sample_history& other,
                            std::int64_t first,
                            std::int64_t until)
{
    restart();
    if (first < other.d_first || until > other.d_end || until < first) {
        return false;
    }
    d_borrowed = other.interleaved(first);
    d_end = until - first;
    return true;
}

void sample_history::read(std::int64_t first,
                          std::size_t count,
                          cfloat* out,
                          std::size_t channel) const
{
    const std::int64_t last = first + static_cast<std::int64_t>(count);
    const std::int64_t from = std::clamp(d_first, first, last);
    const std::int64_t to = std::clamp(d_end, from, last);
    std::fill_n(out, from - first, cfloat());
    if (to > from) {
        take_polarisation(
            interleaved(from), d_channels, channel, to - from, out + (from - first));
    }
    std::fill_n(out + (to - first), last - to, cfloat());
}

} // namespace gr::nfdm
