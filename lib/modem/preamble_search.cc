// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/preamble_search.h"

#include "dsp/rotate.h"
#include "kernels/flush_denormals.h"

namespace gr::nfdm {
namespace {

//! A channel is flat up to this many spacings from its centre, and closed at the second
//! value.
constexpr double channel_passband = 1.1;
constexpr double channel_stopband = 1.5;
//! The frequency is looked for within this many spacings of a channel's centre. Further
//! out, a strong tone could correlate better than the preamble.
constexpr double frequency_range = 0.8;
//! An expected preamble is accepted without a search if it explains this share of all
//! energy, as it does from an SNR of 2 dB on. No sidelobe or mirror image comes near.
constexpr double least_expected_share = 0.6;
//! The rounding errors of a block's product stay below this share of its energy.
constexpr double product_rounding = 1e-12;

std::size_t power_of_two_above(double value)
{
    return std::size_t{ 1 } << ceil_log2(static_cast<std::uint64_t>(std::ceil(value)));
}

/*!
 * Returns how many samples at the start are far stronger than the `tail` at the end. No
 * frame begins among them, since it would reach that end. Their rounding errors would
 * hide a weak preamble from 50 dB on, so they are left out from 35 dB on.
 */
std::size_t loud_start(const cfloat* x, std::size_t count, std::size_t tail)
{
    constexpr double loud_ratio = 3000;
    constexpr std::size_t step = 16;
    const auto power = [x](std::size_t first, std::size_t size) {
        return kernels::overlap(x + first, x + first, size).real() /
               static_cast<double>(size);
    };
    const double limit = count > tail ? loud_ratio * power(count - tail, tail) : 0;
    if (!(limit > 0 && power(0, count) * static_cast<double>(count) >
                           limit * static_cast<double>(tail))) {
        return 0;
    }
    std::size_t end = count - tail;
    while (end >= step && power(end - step, step) < limit / 10) {
        end -= step;
    }
    return end;
}

//! Returns the place of the top of the parabola through three values, and its height.
std::pair<double, double> parabola_top(double left, double middle, double right)
{
    const double bend = 2 * middle - left - right;
    const double place =
        bend > 0 ? std::clamp((right - left) / (2 * bend), -1.0, 1.0) : 0;
    return { place, middle + place * (right - left) / 4 };
}

} // namespace

preamble_search::preamble_search(const planar_run& preamble, const settings& given)
    : d_polarisations(preamble.polarisations),
      d_length(static_cast<std::int64_t>(preamble.count)),
      d_spacing(std::max(given.band_edge, 2 / given.pulse)),
      // The product is twice as wide as the signal.
      d_decimation(std::max<std::size_t>(power_of_two_above(1 / (4 * d_spacing)) / 2, 1)),
      d_fine_step(std::max<std::size_t>(d_decimation / 2, 1)),
      d_lag(std::max(std::lround(given.pulse / static_cast<double>(d_decimation)), 1L)),
      d_edge(static_cast<std::int64_t>(16 * d_decimation)),
      d_size(power_of_two_above(1.5 * static_cast<double>(d_length + 2 * d_edge))),
      d_hop(std::max<std::int64_t>(
                std::min(static_cast<std::int64_t>(d_size) - d_length - 2 * d_edge,
                         static_cast<std::int64_t>(given.lookahead) - d_edge) /
                    d_edge,
                1) *
            d_edge),
      d_squelch(preamble.count, given.band_edge),
      d_preamble(d_polarisations, preamble.count),
      d_fft(d_size),
      d_narrow_fft(d_size / d_decimation),
      d_fine_fft(power_of_two_above(3.0 * static_cast<double>(d_length)) / d_fine_step),
      d_block(d_size),
      d_bins(d_polarisations, d_block),
      d_band(d_size / d_decimation),
      d_narrow(d_band),
      d_product(d_band),
      d_product_bins(d_band),
      d_matched{ d_band, d_band },
      d_power_sums(d_band.size() + 1),
      d_product_sums(d_power_sums),
      d_around(d_polarisations, d_length + 2 * d_edge),
      d_turned(d_length),
      d_fine(power_of_two_above(3.0 * static_cast<double>(d_length)) / d_fine_step),
      d_fine_bins(d_fine),
      d_fine_power(d_fine.size())
{
    for (std::size_t k = 0; k < d_band.size(); ++k) {
        const double frequency = std::abs(signed_bin(k, d_band.size())) /
                                 static_cast<double>(d_size) / d_spacing;
        const double closed = std::clamp((frequency - channel_passband) /
                                             (channel_stopband - channel_passband),
                                         0.0,
                                         1.0);
        d_filter.push_back(static_cast<float>(std::pow(std::cos(pi / 2 * closed), 2) /
                                              static_cast<double>(d_size)));
    }
    choose_channels(given);
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        std::copy_n(preamble[p], preamble.count, &d_preamble(p, 0));
        std::copy_n(preamble[p], preamble.count, d_block.data());
        d_fft.forward(d_block, d_bins[p]);
    }
    multiply(0);
    std::fill(d_product.begin() + d_length / static_cast<std::int64_t>(d_decimation),
              d_product.end(),
              cfloat());
    std::fill_n(d_product.begin(), d_lag, cfloat());
    const float scale =
        1 /
        std::sqrt(kernels::overlap(d_product.data(), d_product.data(), d_product.size())
                      .real()) /
        static_cast<float>(d_product.size());
    for (buffer& matched : d_matched) {
        d_narrow_fft.forward(d_product, matched);
        kernels::shift_frequency(
            matched.data(), matched.data(), matched.size(), scale, 0, 0, { true, 0 });
        kernels::unmix(d_product.data(), d_product.size(), true, 0, 0);
    }
}

void preamble_search::choose_channels(const settings& given)
{
    const long sides = std::lround(std::min(given.max_error, 0.5) / d_spacing);
    std::map<std::ptrdiff_t, std::array<bool, 2>> all;
    for (long step = -sides; step <= sides; ++step) {
        const std::ptrdiff_t bin =
            std::lround((given.centre + static_cast<double>(step) * d_spacing) *
                        static_cast<double>(d_size));
        all[bin][0] = true;
        all[-bin][1] = true;
    }
    for (const auto& [bin, searched] : all) {
        d_channels.push_back({ bin, searched });
    }
}

//! Transforms a block, without its DC and at a scale that keeps the product within range.
void preamble_search::transform(const sample_history& input, std::int64_t first)
{
    const std::int64_t from = std::max<std::int64_t>(first - d_edge, 0);
    const auto count = static_cast<std::size_t>(
        std::max<std::int64_t>(std::min(first + reach(), input.end()) - from, 0));
    cfloat* present = d_block.data() + (from - first + d_edge);
    double energy = 1e-36;
    for (std::size_t c = 0; c < d_polarisations; ++c) {
        std::fill(d_block.begin(), d_block.end(), cfloat());
        input.read(from, count, present, c);
        const std::size_t loud = loud_start(present, count, d_length / 2);
        std::fill_n(present, loud, cfloat());
        kernels::unmix(present + loud,
                       count - loud,
                       false,
                       mean_of(present + loud, count - loud),
                       0);
        energy += kernels::overlap(present, present, count).real();
        d_fft.forward(d_block, d_bins[c]);
    }
    d_scale = std::sqrt(static_cast<double>(d_size) / energy);
}

//! Filters and decimates one channel, and leaves its product in d_product.
void preamble_search::multiply(std::ptrdiff_t bin)
{
    const std::size_t count = d_band.size();
    std::fill(d_product.begin(), d_product.end(), cfloat());
    std::fill(d_power_sums.begin(), d_power_sums.end(), 0.0);
    for (const buffer& bins : d_bins) {
        for (std::size_t k = 0; k < count; ++k) {
            const std::size_t own =
                static_cast<std::size_t>(bin) + k - (2 * k < count ? 0 : count);
            d_band[k] =
                bins[own & (d_size - 1)] * (d_filter[k] * static_cast<float>(d_scale));
        }
        d_narrow_fft.inverse(d_band, d_narrow);
        for (std::size_t n = d_lag; n < count; ++n) {
            d_product[n] += product(d_narrow[n], std::conj(d_narrow[n - d_lag]));
        }
        for (std::size_t n = 0; n < count; ++n) {
            d_power_sums[n + 1] += std::norm(d_narrow[n]);
        }
    }
    for (std::size_t n = 0; n < count; ++n) {
        d_power_sums[n + 1] += d_power_sums[n];
        d_product_sums[n + 1] = d_product_sums[n] + std::norm(d_product[n]);
    }
}

void preamble_search::find_peaks(const channel& where,
                                 std::int64_t first,
                                 std::vector<peak>& peaks)
{
    multiply(where.bin);
    d_narrow_fft.forward(d_product, d_product_bins);
    const std::size_t window = d_length / d_decimation;
    const double floor =
        product_rounding * (d_product_sums.back() + static_cast<double>(d_band.size()));
    for (const bool mirrored : { false, true }) {
        if (!where.searched[mirrored ? 1 : 0]) {
            continue;
        }
        std::transform(d_product_bins.begin(),
                       d_product_bins.end(),
                       d_matched[mirrored ? 1 : 0].begin(),
                       d_band.begin(),
                       product<float>);
        d_narrow_fft.inverse(d_band, d_narrow);
        for (std::size_t n = d_edge / d_decimation; n < (d_edge + d_hop) / d_decimation;
             ++n) {
            const double power = std::norm(d_narrow[n]);
            const double energy =
                d_product_sums[n + window] - d_product_sums[n + d_lag] + floor;
            if (power > least_product_share * energy &&
                power >= std::norm(d_narrow[n - 1]) &&
                power > std::norm(d_narrow[n + 1])) {
                peaks.push_back(
                    { power / energy,
                      first - d_edge + static_cast<std::int64_t>(n * d_decimation),
                      static_cast<double>(mirrored ? -where.bin : where.bin) /
                          static_cast<double>(d_size),
                      mirrored,
                      (d_power_sums[n + window] - d_power_sums[n]) *
                          static_cast<double>(d_decimation) / (d_scale * d_scale) });
            }
        }
    }
}

//! Returns the frequency near `centre` at which the preamble correlates best with the
//! samples from `start` on, and the power of that correlation.
std::pair<double, double> preamble_search::best_frequency(std::ptrdiff_t start,
                                                          double centre)
{
    std::fill(d_fine_power.begin(), d_fine_power.end(), 0.F);
    std::fill(d_fine.begin(), d_fine.end(), cfloat());
    for (std::size_t pair = 0; pair < d_polarisations * d_polarisations; ++pair) {
        const cfloat* x = &d_around(pair % d_polarisations, d_edge + start);
        volk_32fc_x2_multiply_conjugate_32fc(
            d_turned.data(), x, &d_preamble(pair / d_polarisations, 0), d_length);
        // The range is narrow, so the product is moved to its middle and decimated.
        rotate(d_turned.data(), d_turned.data(), d_length, 0, -2 * pi * centre);
        for (std::size_t n = 0; n < d_turned.size() / d_fine_step; ++n) {
            d_fine[n] = std::accumulate(&d_turned[n * d_fine_step],
                                        d_turned.data() + (n + 1) * d_fine_step,
                                        cfloat());
        }
        d_fine_fft.forward(d_fine, d_fine_bins);
        std::transform(d_fine_bins.begin(),
                       d_fine_bins.end(),
                       d_fine_power.begin(),
                       d_fine_power.begin(),
                       [](cfloat z, float sum) { return sum + std::norm(z); });
    }
    const auto size = static_cast<double>(d_fine.size() * d_fine_step);
    const auto size_at = [&](long k) {
        return std::sqrt(d_fine_power[static_cast<std::size_t>(k) & (d_fine.size() - 1)]);
    };
    const double range = std::min(frequency_range * d_spacing, 0.5);
    std::pair<double, double> best{ centre, 0 };
    for (long k = -std::lround(range * size); k <= std::lround(range * size); ++k) {
        if (size_at(k) >= size_at(k - 1) && size_at(k) >= size_at(k + 1)) {
            const auto [place, height] =
                parabola_top(size_at(k - 1), size_at(k), size_at(k + 1));
            best = height * height > best.second
                       ? std::pair(centre + (static_cast<double>(k) + place) / size,
                                   height * height)
                       : best;
        }
    }
    return best;
}

//! Returns the start, relative to the candidate's, at which the preamble correlates best.
double preamble_search::best_start(double frequency)
{
    const auto step = static_cast<std::ptrdiff_t>(d_fine_step);
    constexpr std::ptrdiff_t steps = 6;
    std::array<double, 2 * steps + 1> powers{};
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        rotate(&d_preamble(p, 0), d_turned.data(), d_length, 0, 2 * pi * frequency);
        for (std::size_t c = 0; c < d_polarisations; ++c) {
            for (std::ptrdiff_t i = -steps; i <= steps; ++i) {
                powers[i + steps] += std::norm(kernels::overlap(
                    d_turned.data(), &d_around(c, d_edge + i * step), d_length));
            }
        }
    }
    const double* top = std::max_element(&powers[1], &powers.back());
    return static_cast<double>(step) * (static_cast<double>(top - &powers[steps]) +
                                        parabola_top(top[-1], top[0], top[1]).first);
}

std::optional<preamble_search::candidate>
preamble_search::confirm(const sample_history& input, const peak& found, bool expected)
{
    // The samples are scaled so that their channel has an energy of 1.
    for (std::size_t c = 0; c < d_polarisations; ++c) {
        cfloat* x = &d_around(c, 0);
        input.read(found.place - d_edge, d_around.cols(), x, c);
        const cfloat dc = mean_of(x + d_edge, d_length);
        kernels::shift_frequency(x,
                                 x,
                                 d_around.cols(),
                                 static_cast<float>(1 / std::sqrt(found.energy)),
                                 0,
                                 0,
                                 { found.mirrored, found.mirrored ? std::conj(dc) : dc });
    }
    const double start =
        expected ? 0 : best_start(best_frequency(0, found.frequency).first);
    const auto [frequency, power] = best_frequency(std::lround(start), found.frequency);
    const double energy =
        kernels::overlap(d_preamble.data(), d_preamble.data(), d_polarisations * d_length)
            .real();
    if (!(power * static_cast<double>(d_polarisations) >
          (expected ? least_expected_share : least_coherent_share) * energy)) {
        return std::nullopt;
    }
    return candidate{ static_cast<double>(found.place) + best_start(frequency),
                      frequency,
                      found.mirrored,
                      power * found.energy / energy };
}

std::vector<preamble_search::candidate>
preamble_search::scan(const sample_history& input,
                      std::int64_t first,
                      const std::optional<candidate>& expected)
{
    std::vector<candidate> found = scan_ahead(input, first, expected);
    d_ahead.erase(d_ahead.begin(), d_ahead.upper_bound(first));
    return found;
}

const std::vector<preamble_search::candidate>&
preamble_search::scan_ahead(const sample_history& input,
                            std::int64_t first,
                            const std::optional<candidate>& expected)
{
    const auto known = d_ahead.find(first);
    if (known != d_ahead.end() && known->second.expected == expected) {
        return known->second.found;
    }
    return (d_ahead[first] = { expected, search(input, first, expected) }).found;
}

std::vector<preamble_search::candidate>
preamble_search::search(const sample_history& input,
                        std::int64_t first,
                        const std::optional<candidate>& expected)
{
    const kernels::flush_denormals fast;
    if (expected) {
        const std::int64_t place = std::llround(expected->start);
        double energy = 1e-36;
        for (std::size_t c = 0; c < d_polarisations; ++c) {
            input.read(place, d_length, d_turned.data(), c);
            energy += kernels::overlap(d_turned.data(), d_turned.data(), d_length).real();
        }
        const auto there = confirm(
            input, { 1, place, expected->frequency, expected->mirrored, energy }, true);
        if (there && std::abs(there->start - expected->start) <
                         static_cast<double>(4 * d_fine_step)) {
            return { *there };
        }
    }
    // Every frame that starts within this hop covers the samples that follow it, unless
    // the stream ends.
    if (first + reach() <= input.end() && d_squelch.is_closed(input, first + d_hop)) {
        return {};
    }
    transform(input, first);
    std::vector<peak> peaks;
    for (const channel& where : d_channels) {
        find_peaks(where, first, peaks);
    }
    // Of the peaks within one pulse, that of the channel with the most signal counts.
    std::sort(peaks.begin(), peaks.end(), [](const peak& a, const peak& b) {
        return a.share * a.energy > b.share * b.energy;
    });
    std::vector<candidate> found;
    std::vector<std::pair<peak, double>>
        tried; // each with the frequencies that it covers
    for (const peak& one : peaks) {
        const auto near = [&](const std::pair<peak, double>& entry) {
            const peak& other = entry.first;
            return other.mirrored == one.mirrored &&
                   static_cast<std::size_t>(std::abs(other.place - one.place)) <
                       d_lag * d_decimation &&
                   std::abs(other.frequency - one.frequency) < entry.second;
        };
        if (std::none_of(tried.begin(), tried.end(), near)) {
            const auto confirmed = confirm(input, one);
            tried.emplace_back(one, (confirmed ? 2.5 : 0.5) * d_spacing);
            if (confirmed) {
                found.push_back(*confirmed);
            }
        }
    }
    // A preamble and its mirror image start together, and then the stronger stays first.
    for (std::size_t i = 1; i < found.size(); ++i) {
        for (std::size_t k = i;
             k > 0 && found[k].start + static_cast<double>(d_lag * d_decimation) <
                          found[k - 1].start;
             --k) {
            std::swap(found[k], found[k - 1]);
        }
    }
    return found;
}

} // namespace gr::nfdm
