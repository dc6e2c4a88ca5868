// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/extrapolator.h"

#include "dsp/polarisations.h"
#include "support/numbers.h"

#include <functional>

namespace gr::nfdm {
namespace {

using buffer = fft<double>::buffer;

std::vector<buffer> bins_of(const cvector& q, std::size_t polarisations)
{
    constexpr std::size_t limit = 1'048'576;
    const std::size_t size = q.size() / polarisations;
    if (size > limit) {
        refuse("q has {} samples, but the limit for the forward transform is {}",
               size,
               limit);
    }
    buffer samples(size);
    std::vector<buffer> bins(polarisations, samples);
    for (std::size_t p = 0; p < polarisations; ++p) {
        take_polarisation(q.data(), polarisations, p, size, samples.data());
        fft<double>(size).forward(samples, bins[p]);
    }
    return bins;
}

//! Returns samples at the centres of both halves of each sampling interval, by
//! trigonometric interpolation.
buffer interpolated(const buffer& bins)
{
    const std::size_t size = bins.size();
    buffer padded(2 * size);
    const cdouble rotation = std::polar(1.0, -pi / (2 * static_cast<double>(size)));
    cdouble shift = 1 / static_cast<double>(size);
    padded[0] = bins[0] * shift;
    for (std::size_t n = 1; 2 * n <= size; ++n) {
        // The Nyquist bin is split between the positive and the negative frequency.
        shift *= 2 * n == size ? rotation / 2.0 : rotation;
        padded[n] = bins[n] * shift;
        padded[2 * size - n] = bins[size - n] * std::conj(shift);
    }
    buffer q(2 * size);
    fft<double>(2 * size).inverse(padded, q);
    return q;
}

cvector interpolated(const std::vector<buffer>& bins)
{
    const std::size_t size = 2 * bins[0].size();
    cvector q(size * bins.size());
    for (std::size_t p = 0; p < bins.size(); ++p) {
        put_polarisation(interpolated(bins[p]).data(), bins.size(), p, size, q.data());
    }
    return q;
}

cvector places_of(const std::vector<extrapolator::root>& all,
                  cdouble extrapolator::root::*value)
{
    cvector points(all.size());
    std::transform(all.begin(), all.end(), points.begin(), std::mem_fn(value));
    return points;
}

} // namespace

grid split_cells(const grid& g)
{
    return { static_cast<std::int64_t>(2 * g.samples()),
             g.t_min() - g.dt() / 4,
             g.t_max() + g.dt() / 4 };
}

cvector split_cells(const cvector& q, std::size_t polarisations)
{
    return interpolated(bins_of(q, polarisations));
}

extrapolator::extrapolator(const grid& g,
                           const cvector& q,
                           std::size_t polarisations,
                           bool focusing)
    : d_dt(g.dt()),
      d_coarse(g, q, polarisations, focusing),
      d_bins(bins_of(q, polarisations)),
      d_fine(split_cells(g), interpolated(d_bins), polarisations, focusing)
{
}

std::pair<double, double> extrapolator::band(double energy_outside) const
{
    const auto size = static_cast<std::ptrdiff_t>(d_bins[0].size());
    const double limit = energy_outside * static_cast<double>(size) / d_dt;
    const auto edge = [&](std::ptrdiff_t sign) {
        std::ptrdiff_t n = size / 2;
        for (double sum = 0; n > -size / 2; --n) {
            for (const buffer& bins : d_bins) {
                sum += std::norm(bins[(size - sign * n) % size]);
            }
            if (sum > limit) {
                break;
            }
        }
        // Bin n has the angular frequency 2 pi n / length, and xi is minus half of that.
        const double xi = pi * static_cast<double>(n + 4) / d_coarse.length();
        return static_cast<double>(sign) * std::min(xi, pi / (2 * d_dt));
    };
    return { edge(-1), edge(1) };
}

std::optional<std::pair<double, double>> extrapolator::band_above(double size) const
{
    std::optional<std::pair<double, double>> range;
    const std::size_t count = d_bins[0].size();
    for (std::size_t n = 0; n < count; ++n) {
        if ((std::norm(d_bins[0][n]) +
             (d_bins.size() > 1 ? std::norm(d_bins[1][n]) : 0)) *
                d_dt * d_dt >
            size * size) {
            const double xi = -pi * signed_bin(n, count) / d_coarse.length();
            range =
                range ? std::pair(std::min(range->first, xi), std::max(range->second, xi))
                      : std::pair(xi, xi);
        }
    }
    return range;
}

std::vector<std::optional<extrapolator::root>>
extrapolator::refine(const roots& coarse) const
{
    cvector guesses;
    for (const auto& value : coarse) {
        if (value) {
            guesses.push_back(*value);
        }
    }
    const roots fine = newton(d_fine, guesses);
    std::vector<std::optional<root>> result(coarse.size());
    auto next = fine.begin();
    for (std::size_t k = 0; k < coarse.size(); ++k) {
        if (coarse[k]) {
            if (const auto& value = *next++) {
                result[k] = root{ *coarse[k], *value };
            }
        }
    }
    return result;
}

std::vector<amplitude> extrapolator::b(const std::vector<root>& all) const
{
    const std::vector<amplitude> coarse = d_coarse.b(places_of(all, &root::coarse));
    std::vector<amplitude> both = d_fine.b(places_of(all, &root::fine));
    for (std::size_t k = 0; k < all.size(); ++k) {
        amplitude& b = both[k];
        const cdouble along = inner(b.direction, coarse[k].direction);
        b.log = extrapolate(b.log + principal(coarse[k].log + std::log(along) - b.log),
                            b.log);
        for (std::size_t p = 0; p < max_polarisations; ++p) {
            b.direction[p] = extrapolate(coarse[k].direction[p] / along, b.direction[p]);
        }
    }
    return both;
}

cvector extrapolator::log_slopes(const std::vector<root>& all) const
{
    const auto coarse = d_coarse.a(places_of(all, &root::coarse));
    const auto fine = d_fine.a(places_of(all, &root::fine));
    cvector logs(all.size());
    for (std::size_t k = 0; k < logs.size(); ++k) {
        const cdouble rescaled =
            coarse[k].slope * std::exp(coarse[k].log_scale - fine[k].log_scale);
        logs[k] = std::log(extrapolate(rescaled, fine[k].slope)) + fine[k].log_scale;
    }
    return logs;
}

std::pair<cvector, cvector> extrapolator::a_and_b(const std::vector<double>& xi) const
{
    auto [a, b] = d_fine.a_and_b(xi);
    const auto [coarse_a, coarse_b] = d_coarse.a_and_b(xi);
    std::transform(coarse_a.begin(), coarse_a.end(), a.begin(), a.begin(), extrapolate);
    std::transform(coarse_b.begin(), coarse_b.end(), b.begin(), b.begin(), extrapolate);
    return { a, b };
}

} // namespace gr::nfdm
