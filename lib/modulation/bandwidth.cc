// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulation/bandwidth.h"

#include "dsp/polarisations.h"
#include "modulation/labels.h"
#include "modulation/shaper.h"
#include "support/fft.h"

#include <algorithm>
#include <numeric>

namespace gr::nfdm {

double occupied_band(const matrix<cfloat>& pulses, std::size_t polarisations)
{
    constexpr double tail = 0.005;
    // With four bins per pulse rate, the power spectrum is nearly flat within each bin.
    constexpr std::size_t padding = 4;
    const std::size_t samples = pulses.cols() / polarisations;
    const std::size_t size = padding * samples;
    const auto count = static_cast<double>(pulses.rows());
    const fft<float> transform(size);
    fft<float>::buffer padded(size);
    fft<float>::buffer bins(size);
    std::vector<double> power(size);
    for (std::size_t which = 0; which < polarisations; ++which) {
        cvector mean(size);
        for (std::size_t p = 0; p < pulses.rows(); ++p) {
            take_polarisation(
                &pulses(p, 0), polarisations, which, samples, padded.data());
            transform.forward(padded, bins);
            for (std::size_t n = 0; n < size; ++n) {
                power[n] += std::norm(bins[n]) / count;
                mean[n] += cdouble(bins[n]) / count;
            }
        }
        for (std::size_t n = 0; n < size; ++n) {
            power[n] += std::norm(mean[n]) * (n % padding == 0 ? padding - 1.0 : -1.0);
        }
    }
    std::rotate(power.begin(),
                power.begin() + static_cast<std::ptrdiff_t>(size / 2),
                power.end());
    const double outside = tail * std::accumulate(power.begin(), power.end(), 0.0);
    const auto left_out = [&](auto bin) {
        double bins_passed = 0;
        double sum = 0;
        for (; sum + *bin < outside; ++bin, ++bins_passed) {
            sum += *bin;
        }
        return bins_passed + (outside - sum) / *bin;
    };
    return outside > 0 ? 1 - (left_out(power.begin()) + left_out(power.rbegin())) /
                                 static_cast<double>(size)
                       : 0;
}

double band_of(shaper& pulse_maker, bool framed)
{
    // All labels are used if they fit in 2^20 samples. Otherwise a random subset gives
    // the bandwidth to about 0.1%.
    constexpr std::size_t most_samples_bits = 20;
    const std::size_t samples = pulse_maker.length();
    const std::size_t most_bits =
        most_samples_bits - std::min(ceil_log2(samples), most_samples_bits - 4);
    std::vector<std::uint8_t> bits(pulse_maker.bits());
    matrix<cfloat> pulses(std::size_t{ 1 } << std::min(bits.size(), most_bits), samples);
    for (std::uint32_t p = 0; p < pulses.rows(); ++p) {
        if (bits.size() <= most_bits) {
            unpack_bits(p, bits.size(), bits.data());
        } else {
            random_bits(0, p, bits.size(), bits.data());
        }
        std::copy_n(pulse_maker.shape(bits.data()), samples, &pulses(p, 0));
    }
    if (!framed) {
        return occupied_band(pulses, pulse_maker.polarisations());
    }
    // Each pulse's conjugate mirrors its spectrum, and their negatives cancel the mean.
    const std::size_t size = pulses.rows() * samples;
    matrix<cfloat> all(4 * pulses.rows(), samples);
    for (std::size_t n = 0; n < 4 * size; ++n) {
        const cfloat one = pulses.data()[n % size] * (n / size % 2 == 0 ? 1.F : -1.F);
        all.data()[n] = n < 2 * size ? one : std::conj(one);
    }
    return occupied_band(all, pulse_maker.polarisations());
}

} // namespace gr::nfdm
