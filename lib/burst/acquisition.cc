// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/acquisition.h"

#include "burst/rotate.h"
#include "kernels/flush_denormals.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::nfdm {
namespace {

constexpr std::size_t group = 64; // places that share one window's energy
constexpr std::size_t decimation = 4;

/*!
 * A frequency error moves a chirp's peak by up to a fifth of its length. So the filter
 * leaves out the first quarter, where it could meet the end of a far louder burst.
 */
double template_weight(std::size_t n, std::size_t chirp)
{
    const double edge =
        static_cast<double>(std::min(n - std::min(n, chirp / 4), chirp - n)) / group;
    return std::pow(std::sin(pi / 2 * std::min(edge, 1.0)), 2);
}

} // namespace

acquisition::acquisition(const burst_format& format)
    : d_format(format),
      d_chirp(format.chirp),
      d_threshold(static_cast<float>(detection_gain) / static_cast<float>(d_chirp)),
      d_fft(4 * d_chirp),
      d_quarter_fft(d_chirp),
      d_block(4 * d_chirp),
      d_bins(d_block.size()),
      d_product(d_chirp),
      d_output(d_chirp),
      d_power(d_block.size()),
      d_energies(d_block.size() / group),
      d_means(d_energies.size()),
      d_bars(hop() / group)
{
    d_found.reserve(2 * d_bars.size());
    const auto size = static_cast<double>(d_block.size());
    for (const bool mirrored : { false, true }) {
        const double centre =
            mirrored ? -format.frequency_offset : format.frequency_offset;
        rotate(&format.preamble[mirrored ? d_chirp : 0],
               d_block.data(),
               d_chirp,
               0,
               2 * pi * centre);
        // Without a mean, the filter is blind to DC.
        cdouble sum;
        double weights = 0;
        for (std::size_t n = 0; n < d_chirp; ++n) {
            sum += template_weight(n, d_chirp) * cdouble(d_block[n]);
            weights += template_weight(n, d_chirp);
        }
        double energy = 0;
        for (std::size_t n = 0; n < d_chirp; ++n) {
            d_block[n] = cfloat(template_weight(n, d_chirp) *
                                (cdouble(d_block[n]) - sum / weights));
            energy += std::norm(d_block[n]);
        }
        d_fft.forward(d_block, d_bins);
        matched_chirp& filter = d_filters[mirrored ? 1 : 0];
        filter.first_bin =
            std::lround((centre + 1 - 0.5 / decimation) * size) % d_block.size();
        for (std::size_t k = 0; k < d_chirp; ++k) {
            filter.spectrum.push_back(
                std::conj(d_bins[(filter.first_bin + k) % d_bins.size()]) /
                static_cast<float>(size * std::sqrt(energy)));
        }
        filter.power.resize(hop() / decimation);
        filter.peaks.resize(d_bars.size());
    }
}

//! Only groups that lie wholly within a window count, so a loud neighbour cannot mask it.
void acquisition::measure_windows()
{
    kernels::group_moments(
        d_block.data(), d_energies.size(), d_energies.data(), d_means.data());
    const std::size_t first = d_chirp / 4 / group + 1;
    const std::size_t last = d_chirp / group - 1;
    double total = 0;
    double energy = 0;
    cdouble sum;
    const auto include = [&](std::size_t g, double sign) {
        energy += sign * (d_energies[g] + group * std::norm(cdouble(d_means[g])));
        sum += sign * cdouble(d_means[g]);
    };
    for (std::size_t g = 0; g < d_energies.size(); ++g) {
        total += d_energies[g] + group * std::norm(cdouble(d_means[g]));
    }
    for (std::size_t g = first; g < last; ++g) {
        include(g, 1);
    }
    for (std::size_t g = 0; g < d_bars.size(); ++g) {
        include(g + last, 1);
        const double varying =
            energy - group * std::norm(sum) / static_cast<double>(last + 1 - first);
        d_bars[g] = static_cast<float>(d_threshold * std::max(varying, 0.0) +
                                       rounding_floor * total);
        include(g + first, -1);
    }
}

void acquisition::correlate(matched_chirp& filter)
{
    const std::size_t before_wrap = std::min(d_chirp, d_bins.size() - filter.first_bin);
    volk_32fc_x2_multiply_32fc(
        d_product.data(), &d_bins[filter.first_bin], filter.spectrum.data(), before_wrap);
    volk_32fc_x2_multiply_32fc(d_product.data() + before_wrap,
                               d_bins.data(),
                               filter.spectrum.data() + before_wrap,
                               d_chirp - before_wrap);
    d_quarter_fft.inverse(d_product, d_output);
    volk_32fc_magnitude_squared_32f(
        filter.power.data(), d_output.data(), filter.power.size());
    for (std::size_t g = 0; g < filter.peaks.size(); ++g) {
        const float* first = &filter.power[g * (group / decimation)];
        filter.peaks[g] =
            std::accumulate(first, first + group / decimation, 0.F, [](float a, float b) {
                return std::max(a, b);
            });
    }
}

const std::vector<impairments>& acquisition::scan(const sample_history& input,
                                                  std::int64_t first)
{
    const kernels::flush_denormals fast;
    input.read(first, d_block.size(), d_block.data());
    measure_windows();
    d_fft.forward(d_block, d_bins);
    for (matched_chirp& filter : d_filters) {
        correlate(filter);
    }
    d_found.clear();
    for (std::size_t g = 0; g < d_bars.size(); ++g) {
        for (const bool mirrored : { false, true }) {
            const matched_chirp& filter = d_filters[mirrored ? 1 : 0];
            const float* peaks = filter.peaks.data();
            if (peaks[g] <= d_bars[g] ||
                std::max_element(peaks + g - std::min<std::size_t>(g, 1),
                                 peaks + std::min(g + 2, d_bars.size())) != peaks + g) {
                continue;
            }
            const float* power = &filter.power[g * (group / decimation)];
            const auto within =
                std::max_element(power, power + group / decimation) - power;
            const auto place =
                first + static_cast<std::int64_t>(g * group + within * decimation);
            if (const auto radio = confirm(input, place, mirrored)) {
                d_found.push_back(*radio);
            }
        }
    }
    return d_found;
}

std::optional<double> acquisition::dechirp(const sample_history& input,
                                           std::int64_t place,
                                           bool mirrored,
                                           std::size_t first,
                                           std::size_t count)
{
    input.read(place + static_cast<std::int64_t>(first), count, d_block.data());
    std::fill(d_block.data() + count, d_block.data() + d_block.size(), cfloat());
    const cfloat mean =
        std::accumulate(d_block.data(), d_block.data() + count, cfloat()) /
        static_cast<float>(count);
    const float scale = 1 / std::abs(d_format.preamble[d_chirp / 2]);
    float energy = 0;
    for (std::size_t n = 0; n < count; ++n) {
        const cfloat x = d_block[n] - mean;
        d_block[n] = (mirrored ? std::conj(x) : x) * scale;
        energy += std::norm(x);
    }
    volk_32fc_x2_multiply_conjugate_32fc(
        d_block.data(), d_block.data(), &d_format.preamble[first], count);
    d_fft.forward(d_block, d_bins);
    volk_32fc_magnitude_squared_32f(d_power.data(), d_bins.data(), d_bins.size());

    const std::size_t bins = d_power.size();
    std::uint32_t best = 0;
    volk_32f_index_max_32u(&best, d_power.data(), bins);
    const double peak = d_power[best];
    const double left = d_power[(best + bins - 1) % bins];
    const double right = d_power[(best + 1) % bins];
    if (!(peak > 0.5 * d_threshold * energy * static_cast<double>(count)) ||
        !(2 * peak > left + right)) {
        return std::nullopt;
    }
    const double frequency = (best + (right - left) / (2 * (2 * peak - left - right))) /
                             static_cast<double>(bins);

    rotate(d_block.data(), d_block.data(), count, 0, -2 * pi * frequency);
    std::array<cfloat, tone_parts> sums{};
    for (std::size_t i = 0; i < tone_parts; ++i) {
        sums[i] = std::accumulate(&d_block[i * count / tone_parts],
                                  &d_block[(i + 1) * count / tone_parts],
                                  cfloat());
    }
    const cfloat usual = std::accumulate(sums.begin(), sums.end(), cfloat()) /
                         static_cast<float>(tone_parts);
    if (std::count_if(sums.begin(), sums.end(), [&](cfloat sum) {
            return (sum / usual).real() > steady_share;
        }) < least_steady_parts) {
        return std::nullopt;
    }
    return std::remainder(frequency - d_format.frequency_offset, 1.0);
}

std::optional<impairments>
acquisition::confirm(const sample_history& input, std::int64_t place, bool mirrored)
{
    impairments radio;
    radio.origin = place;
    radio.mirrored = mirrored;
    // At first only the middles of the chirps are sure to lie in their windows.
    for (const std::size_t margin : { d_chirp / 4, d_chirp / 64 }) {
        radio.origin += std::lround(radio.delay);
        const std::size_t count = d_chirp - 2 * margin;
        const auto falling =
            dechirp(input, radio.origin, mirrored, d_chirp + margin, count);
        const auto rising = falling
                                ? dechirp(input, radio.origin, mirrored, margin, count)
                                : std::nullopt;
        if (!rising) {
            return std::nullopt;
        }
        const double error = (*rising + *falling) / 2;
        radio.delay =
            (*falling - error) * static_cast<double>(d_chirp) / burst_format::sweep;
        radio.rate = 2 * pi * (d_format.frequency_offset + error);
        if (std::abs(error) > max_frequency_error ||
            std::abs(radio.delay) > static_cast<double>(margin)) {
            return std::nullopt;
        }
    }
    return radio;
}

} // namespace gr::nfdm
