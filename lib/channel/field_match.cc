// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/field_match.h"

#include "support/fft.h"

#include <numeric>

namespace gr::nfdm {
namespace {

using Eigen::Index;

//! A filter is modelled by this many derivatives of the signal.
constexpr int match_filter_order = 4;
//! The spectra are averaged in this many bins.
constexpr std::size_t match_bins = 64;
//! The floor of noise is read where the signal's density is below this share of its peak,
//! in the bins that are nearest to its band.
constexpr double floor_density_share = 0.02;
constexpr std::size_t floor_bins = 8;

cfloat overlap_of(const field_match::field& a,
                  const field_match::field& b,
                  Index first,
                  Index count)
{
    return a.middleRows(first, count)
        .conjugate()
        .cwiseProduct(b.middleRows(first, count))
        .sum();
}

//! \param value gives a sample, from its place and its polarisation
template <class Value>
std::array<double, match_bins> density_of(Index samples, Index polarisations, Value value)
{
    std::array<double, match_bins> density{};
    const auto size = static_cast<std::size_t>(samples);
    fft<float>::buffer x(size), bins(size);
    for (Index p = 0; p < polarisations; ++p) {
        for (Index n = 0; n < samples; ++n) {
            x[n] = value(n, p);
        }
        fft<float>(size).forward(x, bins);
        for (std::size_t k = 0; k < size; ++k) {
            density[k * match_bins / size] +=
                std::norm(bins[k]) / static_cast<double>(size);
        }
    }
    return density;
}

} // namespace

field_match::field_match(const field& simulated,
                         const field& received,
                         const link_fit_options& options)
    : d_segment(static_cast<Index>(options.segment)),
      d_mixing(Eigen::MatrixXcf::Identity(simulated.cols(), simulated.cols()))
{
    if (simulated.cols() > 1) {
        // The nearest unitary matrix to a 2 x 2 correlation is its sum with its
        // adjugate's adjoint.
        const Eigen::Matrix2cf c = simulated.adjoint().lazyProduct(received);
        const cfloat turn =
            std::polar(1.F, std::arg(c(0, 0) * c(1, 1) - c(0, 1) * c(1, 0)));
        d_mixing << c(0, 0) + turn * std::conj(c(1, 1)),
            c(0, 1) - turn * std::conj(c(1, 0)), c(1, 0) - turn * std::conj(c(0, 1)),
            c(1, 1) + turn * std::conj(c(0, 0));
    }
    d_mixing /= field(simulated.lazyProduct(d_mixing)).norm() + 1e-30F;
    d_model = simulated.lazyProduct(d_mixing);

    const Index samples = d_model.rows();
    const float rms_frequency =
        (d_model.topRows(samples - 1) - d_model.bottomRows(samples - 1)).norm();
    const auto lag = static_cast<Index>(
        std::clamp(0.5F / (rms_frequency + 1e-9F), 1.F, static_cast<float>(samples) / 8));
    field derivative = d_model;
    for (int order = 1; order <= match_filter_order; ++order) {
        const field before =
            std::exchange(derivative, field::Zero(samples, d_model.cols()));
        derivative.middleRows(lag, samples - 2 * lag) =
            before.bottomRows(samples - 2 * lag) - before.topRows(samples - 2 * lag);
        // An even derivative with an imaginary factor is dispersion.
        for (int part = 0; part < (options.any_filter || order % 2 == 1 ? 2 : 1);
             ++part) {
            d_filters.push_back(
                without_filter(
                    without_gains(derivative * (part == 0 ? cfloat(1) : cfloat(0, 1))))
                    .stableNormalized());
        }
    }

    field turned = received / received.norm();
    for (Index first = 0; first < samples; first += d_segment) {
        const Index count = std::min(d_segment, samples - first);
        turned.middleRows(first, count) *=
            std::polar(1.F, -std::arg(overlap_of(d_model, turned, first, count)));
    }
    d_residual = without_filter(without_gains(turned));
}

Eigen::VectorXd field_match::without_gains(field x) const
{
    for (Index first = 0; first < x.rows(); first += d_segment) {
        const Index count = std::min(d_segment, x.rows() - first);
        const auto own = d_model.middleRows(first, count);
        x.middleRows(first, count) -=
            own * (overlap_of(d_model, x, first, count) / (own.squaredNorm() + 1e-30F));
    }
    x.transposeInPlace();
    return Eigen::Map<Eigen::VectorXf>(reinterpret_cast<float*>(x.data()), 2 * x.size())
        .cast<double>();
}

Eigen::VectorXd field_match::without_filter(Eigen::VectorXd x) const
{
    for (const Eigen::VectorXd& term : d_filters) {
        x -= term * term.dot(x);
    }
    return x;
}

Eigen::VectorXd field_match::visible(const field& change) const
{
    return without_filter(without_gains(change.lazyProduct(d_mixing)));
}

double field_match::cost_above_floor() const
{
    const Index each = d_model.cols();
    const auto signal =
        density_of(d_model.rows(), each, [&](Index n, Index p) { return d_model(n, p); });
    const auto rest = density_of(d_model.rows(), each, [&](Index n, Index p) {
        return cfloat(
            cdouble(d_residual[2 * (n * each + p)], d_residual[2 * (n * each + p) + 1]));
    });
    std::array<std::size_t, match_bins> order{};
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
        return signal[a] > signal[b];
    });
    std::size_t band = 0;
    while (band + floor_bins < match_bins &&
           signal[order[band]] > floor_density_share * signal[order[0]]) {
        ++band;
    }
    double excess = 0;
    for (std::size_t k = 0; k < band + floor_bins; ++k) {
        excess +=
            rest[order[k]] * (k < band ? 1 : -static_cast<double>(band) / floor_bins);
    }
    // Noise is also as strong between the pulses as within them.
    const Eigen::ArrayXf power = d_model.rowwise().squaredNorm();
    const Eigen::ArrayXd weak = (power < power.mean() / 2).cast<double>();
    const Eigen::ArrayXd left =
        d_residual.reshaped(2 * each, d_model.rows()).colwise().squaredNorm();
    const double steady = weak.any() ? (weak * left).sum() / weak.mean() : left.sum();
    return std::max({ excess, left.sum() - steady, 0.0 });
}

} // namespace gr::nfdm
