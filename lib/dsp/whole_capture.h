// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"

#include <gnuradio/nfdm/types.h>

#include <functional>

namespace gr::nfdm {

//! Holds all samples of a finite signal, padded with zeros, for filters that run by one
//! long FFT.
class whole_capture
{
public:
    using buffer = fft<float>::buffer;
    //! Gives a filter's gain at a frequency, which is a fraction of the sample rate.
    using response = std::function<cdouble(double)>;

    //! Returns the least length from `samples` on whose FFT is fast.
    static std::size_t fast_length(std::size_t samples);

    whole_capture(std::size_t length, std::size_t polarisations);

    std::size_t length() const { return field[0].size(); }

    //! Puts interleaved samples in place from `first` on, with zeros for any that are not
    //! finite.
    void write(const cfloat* x, std::size_t samples, std::size_t first = 0);
    std::vector<cfloat> read(std::size_t samples, std::size_t first = 0) const;

    //! These compute `bins` from `field`, and the reverse. Together they multiply by the
    //! length.
    void to_bins();
    void to_field();

    //! Returns a filter's factor for each bin, which includes the division by the length.
    buffer factors_of(const response& gain) const;
    void filter(const buffer& factors);

    std::vector<buffer> field, bins; //!< one for each polarisation

private:
    fft<float> d_transform;
};

} // namespace gr::nfdm
