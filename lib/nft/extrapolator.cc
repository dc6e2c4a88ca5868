// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/extrapolator.h"

#include "support/numbers.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

using buffer = fft<double>::buffer;

cdouble principal(cdouble logarithm)
{
    return { logarithm.real(), std::remainder(logarithm.imag(), 2 * pi) };
}

buffer bins_of(const cvector& q)
{
    constexpr std::size_t limit = 1'048'576;
    if (q.size() > limit) {
        refuse("q has {} samples, but the limit for the forward transform is {}",
               q.size(),
               limit);
    }
    buffer bins(q.size());
    fft<double>(q.size()).forward({ q.begin(), q.end() }, bins);
    return bins;
}

//! Samples at the middles of both halves of each cell, by trigonometric interpolation.
scatterer halved(const grid& g, const buffer& bins)
{
    const std::size_t size = bins.size();
    buffer padded(2 * size);
    const cdouble turn = std::polar(1.0, -pi / (2 * static_cast<double>(size)));
    cdouble shift = 1 / static_cast<double>(size);
    padded[0] = bins[0] * shift;
    for (std::size_t n = 1; 2 * n <= size; ++n) {
        shift *= 2 * n == size ? turn / 2.0 : turn; // both signs share the Nyquist bin
        padded[n] = bins[n] * shift;
        padded[2 * size - n] = bins[size - n] * std::conj(shift);
    }
    buffer q(2 * size);
    fft<double>(2 * size).inverse(padded, q);
    return { grid(static_cast<std::int64_t>(q.size()),
                  g.t_min() - g.dt() / 4,
                  g.t_max() + g.dt() / 4),
             { q.begin(), q.end() } };
}

} // namespace

extrapolator::extrapolator(const grid& g, const cvector& q)
    : d_dt(g.dt()),
      d_coarse(g, q),
      d_bins(bins_of(q)),
      d_fine(halved(g, d_bins))
{
}

std::pair<double, double> extrapolator::band(double energy_outside) const
{
    const auto size = static_cast<std::ptrdiff_t>(d_bins.size());
    const double limit = energy_outside * static_cast<double>(size) / d_dt;
    const auto edge = [&](std::ptrdiff_t sign) {
        std::ptrdiff_t n = size / 2;
        for (double sum = 0; n > -size / 2; --n) {
            sum += std::norm(d_bins[(size - sign * n) % size]);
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

std::pair<cdouble, cdouble> extrapolator::log_amplitudes(const root& at) const
{
    const cdouble fine = d_fine.log_b(at.fine);
    const cdouble gap = d_coarse.log_b(at.coarse) - fine;
    const cdouble log_b = extrapolate(fine + principal(gap), fine);
    const cdouble slope =
        extrapolate(d_coarse.a({ at.coarse })[0].slope, d_fine.a({ at.fine })[0].slope);
    return { principal(log_b), principal(log_b - std::log(slope)) };
}

std::pair<cvector, cvector> extrapolator::a_and_b(const std::vector<double>& xi) const
{
    auto [a, b] = d_fine.a_and_b(xi);
    const auto [coarse_a, coarse_b] = d_coarse.a_and_b(xi);
    for (std::size_t i = 0; i < xi.size(); ++i) {
        a[i] = extrapolate(coarse_a[i], a[i]);
        b[i] = extrapolate(coarse_b[i], b[i]);
    }
    return { a, b };
}

} // namespace gr::nfdm
