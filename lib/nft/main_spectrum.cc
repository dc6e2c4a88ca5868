// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/spectrum.h>

#include "nft/newton.h"
#include "support/fft.h"
#include "support/interruption.h"
#include "support/linear_algebra.h"
#include "support/numbers.h"
#include "support/require.h"

// This file finds the main spectrum of a periodic signal by Hill's method. The points
// where half the trace of the transfer matrix is +1 or -1 have periodic or antiperiodic
// eigenfunctions, so they are the eigenvalues of two Fourier collocation matrices. Unlike
// a search for roots, that resolves double points to full precision.

namespace gr::nfdm {
namespace {

//! The limit on the Fourier modes at each side of the carrier. The time grows as their
//! cube, to about ten seconds.
constexpr std::ptrdiff_t most_modes = 192;
//! The error falls exponentially with the count of modes. So if half as many again change
//! the points by this share of the peak amplitude, 1e-9 of it remains.
constexpr double settled_change = 1e-6;
//! The first truncation leaves out this share of the power.
constexpr double first_lost_share = 1e-3;

class periodic_signal
{
public:
    periodic_signal(const grid& g, const cvector& q)
        : d_size(static_cast<std::ptrdiff_t>(q.size())),
          d_fundamental(2 * pi / (g.dt() * static_cast<double>(q.size()))),
          d_bins(q.size())
    {
        fft<double>(q.size()).forward({ q.begin(), q.end() }, d_bins);
        double moment = 0;
        for (std::size_t n = 0; n < q.size(); ++n) {
            const double power = std::norm(d_bins[n] /= static_cast<double>(q.size()));
            d_power += power;
            moment += power * signed_bin(n, q.size());
        }
        d_carrier = d_power > 0 ? std::lround(moment / d_power) : 0;
    }

    //! Returns the least count of modes that holds the signal's band and each harmonic
    //! that opens a gap higher than `min_height`.
    std::ptrdiff_t least_modes(double peak, double min_height) const
    {
        std::ptrdiff_t edge = d_size;
        for (double lost = 0; edge > 0 && lost <= first_lost_share * d_power; --edge) {
            lost += std::norm(harmonic(edge)) + std::norm(harmonic(-edge));
        }
        std::ptrdiff_t gap = d_size;
        while (gap > 0 && std::max(std::abs(harmonic(gap)), std::abs(harmonic(-gap))) <
                              min_height / 2) {
            --gap;
        }
        return std::max(edge + 1, gap / 2) +
               std::lround(std::min(peak / d_fundamental, 1e6)) + 2;
    }

    //! Returns the eigenvalues of both matrices above the real axis.
    cvector points(std::ptrdiff_t modes) const
    {
        cvector all;
        for (const std::ptrdiff_t count : { 2 * modes + 1, 2 * modes }) {
            Eigen::MatrixXcd s = Eigen::MatrixXcd::Zero(2 * count, 2 * count);
            for (std::ptrdiff_t r = 0; r < count; ++r) {
                const double omega =
                    d_fundamental * static_cast<double>(2 * r + 1 - count) / 2;
                s(r, r) = -omega;
                s(count + r, count + r) = omega;
                for (std::ptrdiff_t c = 0; c < count; ++c) {
                    s(r, count + c) = -j * harmonic(r - c);
                    s(count + c, r) = -j * std::conj(harmonic(r - c));
                }
            }
            checkpoint();
            for (const cdouble lambda : eigenvalues_of(s)) {
                if (lambda.imag() > 0) {
                    all.push_back(lambda -
                                  d_fundamental * static_cast<double>(d_carrier) / 2);
                }
            }
        }
        return all;
    }

private:
    //! Returns a Fourier coefficient, counted from the carrier.
    cdouble harmonic(std::ptrdiff_t n) const
    {
        const std::ptrdiff_t twice = 2 * std::abs(n += d_carrier);
        return twice > d_size
                   ? 0
                   : d_bins[(n + d_size) % d_size] * (twice == d_size ? 0.5 : 1);
    }

    std::ptrdiff_t d_size;
    double d_fundamental;
    fft<double>::buffer d_bins;
    double d_power = 0;
    std::ptrdiff_t d_carrier;
};

//! Returns how far a point above `min_height` lies from the nearest earlier one, at most.
double largest_change(const cvector& earlier, const cvector& points, double min_height)
{
    double largest = 0;
    for (const cdouble point : points) {
        double nearest = point.imag() > min_height ? HUGE_VAL : 0;
        for (const cdouble other : earlier) {
            nearest = std::min(nearest, std::abs(point - other));
        }
        largest = std::max(largest, nearest);
    }
    return largest;
}

} // namespace

cvector main_spectrum(const grid& g, const cvector& q, std::optional<double> min_height)
{
    if (q.size() != g.samples()) {
        refuse("q has {} samples, but the grid has {}", q.size(), g.samples());
    }
    double peak = 0;
    for (std::size_t m = 0; m < q.size(); ++m) {
        if (!(std::abs(q[m]) < 1e100)) {
            refuse("q[{}] is {}, but must be finite", m, to_text(q[m]));
        }
        peak = std::max(peak, std::abs(q[m]));
    }
    const double height =
        least_height(min_height, g.dt() * static_cast<double>(q.size()));
    const periodic_signal signal(g, q);
    std::ptrdiff_t modes = signal.least_modes(peak, height);
    if (3 * modes > 2 * most_modes) {
        throw diagnostic_error(
            diagnose("too_many_harmonics",
                     "the main spectrum needs {modes} harmonics at each side of the "
                     "carrier, but the limit is "
                     "{limit}; give one period only, or raise min_height above the noise",
                     arg("modes", modes),
                     arg("limit", 2 * most_modes / 3)));
    }
    cvector points = signal.points(modes);
    for (bool settled = false; !settled;) {
        modes = std::min((3 * modes + 1) / 2, most_modes);
        const cvector earlier = std::exchange(points, signal.points(modes));
        settled = modes == most_modes ||
                  largest_change(earlier, points, height) <= settled_change * peak;
    }
    points.erase(std::remove_if(points.begin(),
                                points.end(),
                                [&](cdouble point) { return point.imag() <= height; }),
                 points.end());
    std::sort(points.begin(), points.end(), [](cdouble a, cdouble b) {
        return a.imag() < b.imag();
    });
    return points;
}

} // namespace gr::nfdm
