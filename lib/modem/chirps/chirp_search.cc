// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/chirps/chirp_search.h"

#include "dsp/rotate.h"
#include "kernels/flush_denormals.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::nfdm {
namespace {

constexpr std::size_t decimation = 4;
constexpr std::size_t group = 16; // decimated samples that share one threshold

} // namespace

chirp_search::chirp_search(const burst_format& format, double centre)
    : d_format(format),
      d_centre(centre),
      d_chirp(format.half),
      d_threshold(static_cast<float>(detection_gain) / static_cast<float>(d_chirp)),
      d_fft(decimation * d_chirp),
      d_quarter_fft(d_chirp),
      d_block(decimation * d_chirp),
      d_bins(d_block.size()),
      d_band(d_chirp),
      d_narrow(d_chirp),
      d_product(d_chirp),
      d_output(d_chirp),
      d_power(d_chirp),
      d_energies(d_chirp / group),
      d_means(d_energies.size())
{
    const std::size_t edge = d_chirp / 16; // the taper begins just outside the sweep
    for (std::size_t k = 0; k < edge; ++k) {
        d_taper.push_back(static_cast<float>(std::pow(
            std::sin(pi / 2 * (static_cast<double>(k) + 0.5) / static_cast<double>(edge)),
            2)));
    }
    for (std::size_t n = 0; n < 3 * d_chirp / 2; n += decimation) {
        d_rising.emplace_back(
            std::polar(1.0, chirp_phase(static_cast<double>(n), d_chirp)));
    }

    const std::size_t groups = hop() / decimation / group;
    d_found.reserve(2 * groups * format.polarisations);
    for (const bool mirrored : { false, true }) {
        matched_chirp& filter = d_filters[mirrored ? 1 : 0];
        filter.centre = mirrored ? -d_centre : d_centre;
        rotate(&format.arriving[mirrored ? 0 : d_chirp],
               d_block.data(),
               d_chirp,
               0,
               2 * pi * filter.centre);
        // Removing the filter's mean makes it insensitive to DC.
        const cfloat mean =
            std::accumulate(d_block.data(), d_block.data() + d_chirp, cfloat()) /
            static_cast<float>(d_chirp);
        std::transform(d_block.data(),
                       d_block.data() + d_chirp,
                       d_block.data(),
                       [&](cfloat x) { return x - mean; });
        d_fft.forward(d_block, d_bins);
        select_band(filter.centre);
        const float scale =
            1 / std::sqrt(kernels::overlap(d_band.data(), d_band.data(), d_chirp).real() /
                          static_cast<float>(d_chirp));
        for (const cfloat bin : d_band) {
            filter.spectrum.push_back(std::conj(bin) * scale);
        }
        filter.power.resize(hop() / decimation);
        filter.peaks.resize(groups);
        filter.thresholds.resize(groups);
    }
}

//! Copies the chirps' band to d_band. Each bin goes where decimation by four would alias
//! it, so DC stays at DC.
void chirp_search::select_band(double centre)
{
    const std::size_t size = d_bins.size();
    const std::size_t first =
        std::lround((centre + 1 - 0.5 / decimation) * static_cast<double>(size)) % size;
    const std::size_t folded = first % d_chirp;
    const float scale = 1 / static_cast<float>(size);
    const auto scaled = [scale](cfloat x) { return x * scale; };
    std::transform(
        &d_bins[first], &d_bins[first] + d_chirp - folded, &d_band[folded], scaled);
    const cfloat* rest = &d_bins[(first + d_chirp - folded) % size];
    std::transform(rest, rest + folded, d_band.data(), scaled);
    for (std::size_t k = 0; k < d_taper.size(); ++k) {
        d_band[(folded + k) & (d_chirp - 1)] *= d_taper[k];
        d_band[(folded + d_chirp - 1 - k) & (d_chirp - 1)] *= d_taper[k];
    }
}

//! Computes each group's threshold from the energy in its window. Only groups that lie
//! wholly within the window count, so that a strong neighbouring signal cannot mask a
//! chirp.
void chirp_search::measure_windows(std::vector<float>& thresholds, double block_energy)
{
    d_quarter_fft.inverse(d_band, d_narrow);
    kernels::group_moments(
        d_narrow.data(), d_energies.size(), d_energies.data(), d_means.data());
    const std::size_t last = d_chirp / decimation / group - 1;
    double energy = 0;
    cdouble sum;
    const auto include = [&](std::size_t g, double sign) {
        energy += sign * (d_energies[g] + group * std::norm(cdouble(d_means[g])));
        sum += sign * cdouble(d_means[g]);
    };
    for (std::size_t g = 1; g < last; ++g) {
        include(g, 1);
    }
    for (std::size_t g = 0; g < thresholds.size(); ++g) {
        include(g + last, 1);
        const double varying =
            energy - group * std::norm(sum) / static_cast<double>(last);
        thresholds[g] = static_cast<float>(d_threshold * std::max(varying, 0.0) +
                                           rounding_floor * block_energy);
        include(g + 1, -1);
    }
}

void chirp_search::correlate(matched_chirp& filter)
{
    volk_32fc_x2_multiply_32fc(
        d_product.data(), d_band.data(), filter.spectrum.data(), d_chirp);
    d_quarter_fft.inverse(d_product, d_output);
    volk_32fc_magnitude_squared_32f(
        filter.power.data(), d_output.data(), filter.power.size());
    for (std::size_t g = 0; g < filter.peaks.size(); ++g) {
        const float* first = &filter.power[g * group];
        filter.peaks[g] = std::accumulate(
            first, first + group, 0.F, [](float a, float b) { return std::max(a, b); });
    }
}

const std::vector<chirp_search::preamble>& chirp_search::scan(const sample_history& input,
                                                              std::int64_t first)
{
    const kernels::flush_denormals fast;
    d_found.clear();
    for (d_channel = 0; d_channel < input.channels(); ++d_channel) {
        scan_channel(input, first);
    }
    if (input.channels() > 1) {
        std::sort(
            d_found.begin(), d_found.end(), [](const preamble& a, const preamble& b) {
                return a.radio.index(0) < b.radio.index(0);
            });
    }
    return d_found;
}

void chirp_search::scan_channel(const sample_history& input, std::int64_t first)
{
    input.read(first, d_block.size(), d_block.data(), d_channel);
    const double energy =
        kernels::overlap(d_block.data(), d_block.data(), d_block.size()).real();
    d_fft.forward(d_block, d_bins);
    for (matched_chirp& filter : d_filters) {
        if (&filter == d_filters.data() || d_centre != 0) {
            select_band(filter.centre);
            measure_windows(filter.thresholds, energy);
        } else {
            filter.thresholds = d_filters[0].thresholds;
        }
        correlate(filter);
    }

    const std::size_t groups = d_filters[0].peaks.size();
    for (std::size_t g = 0; g < groups; ++g) {
        for (const bool mirrored : { false, true }) {
            const matched_chirp& filter = d_filters[mirrored ? 1 : 0];
            const float* peaks = filter.peaks.data();
            if (peaks[g] <= filter.thresholds[g] ||
                std::max_element(peaks + g - std::min<std::size_t>(g, 1),
                                 peaks + std::min(g + 2, groups)) != peaks + g) {
                continue;
            }
            const float* power = &filter.power[g * group];
            const auto within = std::max_element(power, power + group) - power;
            const std::int64_t place =
                first + static_cast<std::int64_t>((g * group + within) * decimation);
            const std::int64_t begin = read_candidate(input, place, mirrored);
            auto found = confirm(begin, mirrored);
            if (found = found || !drop_tone() ? found : confirm(begin, mirrored); found) {
                d_found.push_back(*found);
            }
        }
    }
}

//! Dechirps the decimated samples [first, last) of a chirp that begins at
//! d_narrow[start], and returns the resulting tone if it is strong enough.
std::optional<chirp_search::tone> chirp_search::dechirp(std::ptrdiff_t start,
                                                        bool falling,
                                                        std::size_t first,
                                                        std::size_t last)
{
    const std::size_t count = last - first;
    const cfloat* samples = &d_narrow[start + first];
    const cfloat mean =
        std::accumulate(samples, samples + count, cfloat()) / static_cast<float>(count);
    for (std::size_t n = 0; n < count; ++n) {
        d_product[n] =
            product(samples[n] - mean,
                    falling ? d_rising[first + n] : std::conj(d_rising[first + n]));
    }
    std::fill(d_product.data() + count, d_product.data() + d_chirp, cfloat());
    const float energy =
        kernels::overlap(d_product.data(), d_product.data(), count).real();
    d_quarter_fft.forward(d_product, d_output);
    volk_32fc_magnitude_squared_32f(d_power.data(), d_output.data(), d_chirp);

    std::uint32_t best = 0;
    volk_32f_index_max_32u(&best, d_power.data(), static_cast<std::uint32_t>(d_chirp));
    const double peak = d_power[best];
    const double left = d_power[(best + d_chirp - 1) % d_chirp];
    const double right = d_power[(best + 1) % d_chirp];
    if (!(peak > 0.5 * d_threshold * energy * static_cast<double>(count)) ||
        !(2 * peak > left + right)) {
        return std::nullopt;
    }
    const double cycles =
        (static_cast<double>(best) + (right - left) / (2 * (2 * peak - left - right))) /
        static_cast<double>(d_chirp);

    tone found{ std::remainder(cycles / decimation - d_centre, 1.0 / decimation), {} };
    rotate(d_product.data(), d_product.data(), count, 0, -2 * pi * cycles);
    for (std::size_t i = 0; i < tone_parts; ++i) {
        found.parts[i] = std::accumulate(&d_product[i * count / tone_parts],
                                         &d_product[(i + 1) * count / tone_parts],
                                         cfloat());
    }
    return found;
}

//! Fills d_band with the spectrum around a candidate, and returns the first input sample
//! that it covers.
std::int64_t chirp_search::read_candidate(const sample_history& input,
                                          std::int64_t place,
                                          bool mirrored)
{
    // Read both chirps, with a quarter of a chirp on either side. DC is removed first,
    // because truncating it would cause ringing.
    const std::size_t length = d_chirp / decimation;
    const std::size_t count = 5 * d_chirp / 2;
    const std::int64_t first = place - static_cast<std::int64_t>(5 * d_chirp / 4);
    input.read(first, count, d_block.data(), d_channel);
    const cfloat* middle = &d_block[count / 2];
    const cfloat dc = std::accumulate(middle, middle + d_chirp / 4, cfloat()) /
                      static_cast<float>(length);
    kernels::unmix(d_block.data(), count, mirrored, mirrored ? std::conj(dc) : dc, 0);
    std::fill(d_block.data() + count, d_block.data() + d_block.size(), cfloat());
    d_fft.forward(d_block, d_bins);
    select_band(d_centre);
    return first;
}

//! Removes a strong tone from d_band, and returns whether there was one.
bool chirp_search::drop_tone()
{
    const std::size_t peak =
        std::max_element(d_band.begin(),
                         d_band.end(),
                         [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); }) -
        d_band.begin();
    if (!(std::norm(d_band[peak]) >
          tone_share * kernels::overlap(d_band.data(), d_band.data(), d_chirp).real())) {
        return false;
    }
    for (std::size_t k = peak - tone_bins; k != peak + tone_bins + 1; ++k) {
        d_band[k & (d_chirp - 1)] = 0;
    }
    return true;
}

std::optional<chirp_search::preamble> chirp_search::confirm(std::int64_t first,
                                                            bool mirrored)
{
    const std::size_t length = d_chirp / decimation;
    d_quarter_fft.inverse(d_band, d_narrow);

    alignment radio;
    radio.mirrored = mirrored;
    auto start = static_cast<std::ptrdiff_t>(length / 4);
    std::optional<tone> rising;
    std::optional<tone> falling;
    for (const bool rough : { true, false }) {
        start += std::lround(radio.delay / decimation);
        const std::size_t margin = rough ? length / 4 : length / 64;
        falling = dechirp(
            start + static_cast<std::ptrdiff_t>(length), true, margin, length - margin);
        // If the start of the first chirp is lost, the remainder may lie past the end of
        // its window.
        rising =
            falling
                ? dechirp(start, false, margin, rough ? 6 * length / 5 : length - margin)
                : std::nullopt;
        if (!rising) {
            return std::nullopt;
        }
        const double error = (rising->frequency + falling->frequency) / 2;
        radio.delay =
            (falling->frequency - error) * static_cast<double>(d_chirp) / chirp_sweep;
        radio.rate = 2 * pi * (d_centre + error);
        if (std::abs(error) > max_frequency_error ||
            std::abs(radio.delay) > static_cast<double>(decimation * margin)) {
            return std::nullopt;
        }
    }
    radio.origin = first + start * static_cast<std::int64_t>(decimation) -
                   static_cast<std::int64_t>(d_format.guard);

    const auto steady = [](const tone& seen, cfloat usual) {
        return std::count_if(seen.parts.begin(), seen.parts.end(), [&](cfloat sum) {
            return (sum / usual).real() > steady_share;
        });
    };
    const cfloat usual =
        std::accumulate(falling->parts.begin(), falling->parts.end(), cfloat()) /
        static_cast<float>(tone_parts);
    const cfloat sum =
        std::accumulate(rising->parts.begin(), rising->parts.end(), cfloat());
    const cfloat expected = std::polar(std::abs(usual), std::arg(sum));
    const std::ptrdiff_t parts = steady(*rising, expected);
    const bool ends_well =
        std::min((rising->parts[tone_parts - 1] / expected).real(),
                 (rising->parts[tone_parts - 2] / expected).real()) > steady_share;
    if (steady(*falling, usual) < least_steady_parts ||
        !(ends_well || parts >= least_steady_parts)) {
        return std::nullopt;
    }
    return preamble{ radio, parts, std::abs(usual), d_channel };
}

} // namespace gr::nfdm
