// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"
#include "support/numbers.h"

#include <algorithm>
#include <vector>

namespace gr::nfdm {

//! Averages the power spectra of blocks of samples, by Welch's method with a Hann window.
class periodogram
{
public:
    //! \param bins a power of two
    explicit periodogram(std::size_t bins)
        : d_fft(bins),
          d_samples(bins),
          d_bins(bins),
          d_sums(bins)
    {
        for (std::size_t n = 0; n < bins; ++n) {
            const auto size = static_cast<double>(bins);
            d_window.push_back(static_cast<float>(
                std::pow(std::sin(pi * static_cast<double>(n) / size), 2) /
                std::sqrt(3 * size / 8)));
        }
    }

    void clear()
    {
        std::fill(d_sums.begin(), d_sums.end(), 0.0);
        d_blocks = 0;
    }

    void add(const cfloat* x)
    {
        std::transform(d_window.begin(),
                       d_window.end(),
                       x,
                       d_samples.begin(),
                       [](float w, cfloat sample) { return w * sample; });
        d_fft.forward(d_samples, d_bins);
        for (std::size_t k = 0; k < d_sums.size(); ++k) {
            d_sums[k] += std::norm(cdouble(d_bins[k]));
        }
        ++d_blocks;
    }

    std::size_t blocks() const { return d_blocks; }

    //! Returns the density at a bin, which may be negative. That of white noise is its
    //! variance.
    double density(std::ptrdiff_t bin) const
    {
        return d_sums[static_cast<std::size_t>(bin) & (d_sums.size() - 1)] /
               static_cast<double>(d_blocks);
    }

private:
    fft<float> d_fft;
    fft<float>::buffer d_samples;
    fft<float>::buffer d_bins;
    std::vector<float> d_window;
    std::vector<double> d_sums;
    std::size_t d_blocks = 0;
};

} // namespace gr::nfdm
