// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <cstdint>

namespace gr::nfdm {

//! Buffers the recent part of a stream, addressed by absolute sample index. Samples
//! outside the buffer read as zero.
class sample_history
{
public:
    //! \param span the number of samples that the buffer can always hold at once
    //! \param conjugate whether to store the conjugate of each sample
    //! \param shared whether other threads read it, through share(), while it grows
    explicit sample_history(std::size_t span,
                            std::size_t channels = 1,
                            bool conjugate = false,
                            bool shared = false)
        : d_channels(channels),
          d_conjugate(conjugate),
          d_shared(shared),
          d_samples((shared ? shared_spans : 2) * span * channels)
    {
    }

    std::size_t channels() const { return d_channels; }

    //! Appends as many interleaved samples as fit, and returns their number. Samples that
    //! are not finite, or are extremely large or small, become zero.
    std::size_t append(const cfloat* x, std::size_t count);
    //! Stands for a range of another history, counted from 0, until restart(). Returns
    //! false if that does not hold the whole range. The other must not be appended to
    //! meanwhile.
    bool borrow(const sample_history& other, std::int64_t first, std::int64_t until);
    //! Stands for a shared history as it is now. Its samples stay readable until that
    //! history releases them.
    void share(const sample_history& other)
    {
        d_channels = other.d_channels;
        d_borrowed = other.interleaved(other.d_first);
        d_first = other.d_first;
        d_end = other.d_end;
    }
    //! Doubles the capacity.
    void grow() { d_samples.resize(2 * d_samples.size()); }

    //! Declares that the samples before this index are no longer needed.
    void release(std::int64_t index) { d_needed = index; }
    void read(std::int64_t first,
              std::size_t count,
              cfloat* out,
              std::size_t channel = 0) const;
    //! Returns a pointer to these samples if they are contiguous, or null if read() has
    //! to gather them.
    const cfloat* view(std::int64_t first, std::size_t count) const
    {
        const bool held =
            first >= d_first && first + static_cast<std::int64_t>(count) <= d_end;
        return d_channels == 1 && held ? interleaved(first) : nullptr;
    }
    //! Returns the place of a sample that is held, or of the end.
    const cfloat* interleaved(std::int64_t index) const
    {
        return (d_borrowed != nullptr ? d_borrowed : d_samples.data()) +
               (index - d_first) * d_channels;
    }
    std::int64_t end() const { return d_end; }
    void restart()
    {
        d_first = d_end = d_needed = 0;
        d_borrowed = nullptr;
    }

private:
    //! A shared history holds at most one span of needed samples, and copies them to its
    //! front only when it is full. Their old places are then not overwritten until they
    //! are released. Two spans would do for that, but with three, only every second
    //! sample is copied.
    static constexpr std::size_t shared_spans = 3;

    std::size_t d_channels;
    bool d_conjugate;
    bool d_shared;
    std::vector<cfloat> d_samples;
    const cfloat* d_borrowed = nullptr;
    std::int64_t d_first = 0;
    std::int64_t d_end = 0;
    std::int64_t d_needed = 0;
};

} // namespace gr::nfdm
