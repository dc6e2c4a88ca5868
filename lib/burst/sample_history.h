// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <cstdint>

namespace gr::nfdm {

//! The recent part of a stream, by absolute index. Outside of it there are zeros.
class sample_history
{
public:
    //! \param span how many samples can always be held at once
    explicit sample_history(std::size_t span, std::size_t channels = 1)
        : d_channels(channels),
          d_samples(2 * span * channels)
    {
    }

    std::size_t channels() const { return d_channels; }

    //! Takes as many interleaved samples as there is room for.
    //! What is not finite, or huge, becomes zero.
    std::size_t append(const cfloat* x, std::size_t count);
    //! Samples before this index are no longer needed.
    void release(std::int64_t index) { d_needed = index; }
    void read(std::int64_t first,
              std::size_t count,
              cfloat* out,
              std::size_t channel = 0) const;
    //! Where these samples lie side by side; null if read() has to gather them.
    const cfloat* view(std::int64_t first, std::size_t count) const
    {
        return d_channels == 1 && first >= d_first &&
                       first + static_cast<std::int64_t>(count) <= d_end
                   ? &d_samples[first - d_first]
                   : nullptr;
    }
    std::int64_t end() const { return d_end; }
    void restart() { d_first = d_end = d_needed = 0; }

private:
    std::size_t d_channels;
    std::vector<cfloat> d_samples;
    std::int64_t d_first = 0;
    std::int64_t d_end = 0;
    std::int64_t d_needed = 0;
};

} // namespace gr::nfdm
