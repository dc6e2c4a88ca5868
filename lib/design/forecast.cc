// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/forecast.h"

#include "channel/channel.h"
#include "design/hardware.h"
#include "modem/frame_format.h"
#include "modulation/bandwidth.h"
#include "nft/darboux.h"
#include "schemes/solitons/hypotheses.h"
#include "support/linear_algebra.h"
#include "support/require.h"

#include <numeric>

namespace gr::nfdm {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using levels = std::vector<double>;

//! The covariance is computed for this many pulses, which cover the levels evenly.
constexpr std::size_t noise_draws = 8;
//! The relative field error allowed in the simulation. It equals noise at an SNR of
//! 40 dB, but is mostly the same for all pulses, so it is removed with the means.
constexpr double run_accuracy = 1e-2;

//! Draws a Latin hypercube sample: each level occurs equally often, in random order.
std::vector<levels>
draw_levels(const lattice& shape, std::size_t count, std::uint64_t seed)
{
    std::vector<levels> all(count, levels(shape.order().size()));
    std::vector<std::size_t> ranks(count);
    for (std::size_t i = 0; i < shape.order().size(); ++i) {
        std::iota(ranks.begin(), ranks.end(), 0);
        for (std::size_t p = 1; p < count; ++p) {
            std::swap(ranks[p], ranks[random_word(seed, i * count + p) % (p + 1)]);
        }
        for (std::size_t p = 0; p < count; ++p) {
            all[p][i] = std::floor((static_cast<double>(ranks[p]) + 0.5) *
                                   static_cast<double>(shape.levels(i)) /
                                   static_cast<double>(count));
        }
    }
    return all;
}

VectorXd difference(const multisoliton& a, const multisoliton& b)
{
    const coordinates order = a.order();
    return VectorXd::NullaryExpr(static_cast<Index>(order.size()), [&](Index i) {
        const double apart = a.coordinate(order.part_at(i), order.place_at(i)) -
                             b.coordinate(order.part_at(i), order.place_at(i));
        return order.part_at(i) == part::arg_b ? std::remainder(apart, 2 * pi) : apart;
    });
}

//! Returns the matrix that converts a small error of the received spectrum into units of
//! level spacing.
MatrixXd into_steps(const lattice& shape, levels level)
{
    constexpr double nudge = 1e-5;
    const auto arriving = [&] { return shape.at(level).evolved(2 * shape.halfway); };
    const multisoliton centre = arriving();
    MatrixXd slopes(level.size(), level.size());
    for (Index i = 0; i < slopes.cols(); ++i) {
        level[i] += nudge;
        slopes.col(i) = difference(arriving(), centre) / nudge;
        level[i] -= nudge;
    }
    return least_squares(slopes, MatrixXd::Identity(slopes.rows(), slopes.cols()));
}

double clearance_of(const lattice& shape)
{
    const grid g = shape.grid();
    levels corner(shape.order().size());
    double least = HUGE_VAL;
    // The first soliton drifts farthest, and its neighbour displaces it most. So only its
    // extreme levels are varied independently, and all other solitons share theirs.
    for (unsigned ends = 0; ends < 64; ++ends) {
        for (std::size_t i = 0; i < shape.order().index(part::arg_b, 0); ++i) {
            const std::size_t kind = shape.kind_at(i);
            const bool first = i == shape.index(kind, 0);
            const std::size_t high =
                ends >> (std::min<std::size_t>(kind, 2) + (first ? 0 : 3)) & 1U;
            // Equal polarisations give the smallest |b|.
            corner[i] = static_cast<double>(shape.levels(i) - 1) * (high != 0  ? 1
                                                                    : kind > 2 ? 0.5
                                                                               : 0);
        }
        const multisoliton launched = shape.at(corner);
        for (const double z : { 0.0, 2 * shape.halfway }) {
            const auto [first, last] = launched.evolved(z).extent(learnt_cut_share);
            least = std::min({ least, first - g.t_min(), g.t_max() - last });
        }
    }
    return least / shape.period;
}

//! Subtracts from each row the bias that a detector would learn, by a regression on the
//! levels that were sent.
void remove_means(const lattice& shape,
                  const std::vector<levels>& sent,
                  MatrixXd& offsets)
{
    const auto first_phase = static_cast<Index>(shape.order().index(part::arg_b, 0));
    for (Index i = first_phase; i < offsets.cols(); ++i) {
        const auto cycle = static_cast<double>(shape.levels(i));
        const double usual =
            std::arg((offsets.col(i).array() * (2 * pi / cycle * j)).exp().sum()) *
            cycle / (2 * pi);
        offsets.col(i) = offsets.col(i).unaryExpr(
            [&](double value) { return std::remainder(value - usual, cycle); });
    }
    const auto first_eta = static_cast<Index>(shape.order().index(part::eta, 0));
    const auto solitons = static_cast<Index>(shape.solitons);
    const MatrixXd causes = MatrixXd::NullaryExpr(
        offsets.rows(), first_phase + 2 * solitons + 1, [&](Index p, Index i) {
            // The bias from lumped gain varies steeply with eta, so the regressors
            // include the square and the cube of eta's level.
            const Index extra = i - first_phase;
            return extra < 0 ? sent[p][i]
                   : extra < 2 * solitons
                       ? std::pow(sent[p][first_eta + extra / 2], 2 + extra % 2)
                       : 1;
        });
    // A coordinate without bits gives a column of zeros, so the fit is rank-deficient.
    offsets -= times(causes, least_squares(causes, offsets, 1e-9));
}

//! Returns the union bound on the count of bit errors. It covers the neighbours that
//! differ by one level in one or two coordinates, and counts one bit per coordinate.
double wrong_bits(const lattice& shape,
                  const std::vector<levels>& sent,
                  const MatrixXd& offsets,
                  const std::vector<MatrixXd>& noise,
                  const MatrixXd& precision)
{
    const auto has_level = [&](const levels& level, Index i, double step) {
        const auto count = static_cast<double>(shape.levels(i));
        return count > 1 && (shape.order().part_at(i) == part::arg_b ||
                             (level[i] + step >= 0 && level[i] + step < count));
    };
    double sum = 0;
    const auto add = [&](Index a, double step_a, Index b, double step_b) {
        const VectorXd normal = step_a * precision.col(a) + step_b * precision.col(b);
        const double boundary = (step_a * normal[a] + step_b * normal[b]) / 2;
        const VectorXd along = times(offsets, normal);
        std::array<double, noise_draws> widths{};
        for (std::size_t d = 0; d < noise_draws; ++d) {
            widths[d] = std::sqrt(2 * normal.dot(VectorXd(times(noise[d], normal))));
        }
        for (Index p = 0; p < along.size(); ++p) {
            if (has_level(sent[p], a, step_a) && has_level(sent[p], b, step_b)) {
                sum += (a == b ? 0.5 : 1) *
                       std::erfc((boundary - along[p]) / widths[p % noise_draws]);
            }
        }
    };
    for (Index a = 0; a < precision.rows(); ++a) {
        for (const double step : { -1.0, 1.0 }) {
            add(a, step, a, 0);
            for (Index b = 0; b < a; ++b) {
                add(a, step, b, -1);
                add(a, step, b, 1);
            }
        }
    }
    return sum;
}

//! Sends pulses without noise, and returns their offsets in level spacings and the count
//! that was lost.
std::pair<MatrixXd, double> measure_offsets(const lattice& shape,
                                            const std::vector<levels>& sent,
                                            const typical_signal& launched,
                                            const channel_settings& settings)
{
    const grid g = shape.grid();
    const std::vector<cfloat> x = channel(g, launched, settings).carry(launched.samples);
    MatrixXd offsets = MatrixXd::Zero(static_cast<Index>(sent.size()),
                                      static_cast<Index>(shape.order().size()));
    double lost = 0;
    for (std::size_t p = 0; p < sent.size(); ++p) {
        const multisoliton ideal = shape.at(sent[p]).evolved(2 * shape.halfway);
        if (const auto seen =
                measure_near(g, &x[p * g.samples() * shape.polarisations], ideal)) {
            offsets.row(static_cast<Index>(p)) =
                times(into_steps(shape, sent[p]), difference(*seen, ideal)).transpose();
        } else {
            ++lost;
        }
    }
    remove_means(shape, sent, offsets);
    return { offsets, lost };
}

//! Returns the covariances of a few pulses, in level spacings.
//! \param phase_variance that of the carrier phase after its tracking
std::vector<MatrixXd> noise_in_steps(const lattice& shape,
                                     const design_request& request,
                                     double noise_variance,
                                     double phase_variance)
{
    const coordinates order = shape.order();
    const auto size = static_cast<Index>(order.size());
    std::vector<MatrixXd> noise;
    for (const levels& level : draw_levels(
             shape, noise_draws, random_key(request.seed, random_stream::set_up))) {
        hypothesis h{ shape.at(level).evolved(2 * shape.halfway),
                      {},
                      { order.size(), order.size() },
                      { order.size(), order.size() } };
        add_covariances(h, 1, shape.grid(), h.arriving, true, request.link);
        const auto follows_carrier = [&](Index i) {
            return order.part_at(i) == part::arg_b &&
                   h.arriving.follows_size(order.place_at(i));
        };
        noise.push_back(mapped_by(
            into_steps(shape, level),
            MatrixXd::NullaryExpr(size, size, [&](Index r, Index c) {
                return h.covariance(noise_variance, r, c) +
                       (follows_carrier(r) && follows_carrier(c) ? phase_variance : 0);
            })));
    }
    return noise;
}

//! Returns hardware without the impairments that the receiver tracks or removes.
transceiver remaining_part(transceiver_parameters hardware)
{
    hardware.lo_linewidth_hz = hardware.linewidth_hz = hardware.frequency_offset_hz = 0;
    hardware.receive_skew_ps = hardware.receive_iq_gain_db =
        hardware.receive_iq_phase_deg = 0;
    return transceiver(hardware);
}

} // namespace

forecast
make_forecast(const lattice& shape, const design_request& request, std::size_t pulses)
{
    const grid g = shape.grid();
    const std::vector<levels> sent =
        draw_levels(shape, pulses, random_key(request.seed, random_stream::set_up));
    matrix<cfloat> rows(pulses, g.samples() * shape.polarisations);
    for (std::size_t p = 0; p < pulses; ++p) {
        darboux(shape.at(sent[p])).sample(g, nullptr, &rows(p, 0));
    }
    const Eigen::Map<Eigen::VectorXcf> x(rows.data(),
                                         static_cast<Index>(pulses * rows.cols()));
    const typical_signal launched{ shape.polarisations,
                                   { x.begin(), x.end() },
                                   x.cwiseAbs().maxCoeff() };
    const double band = occupied_band(rows, shape.polarisations);
    channel_settings noiseless{ request.link, 0, 0, run_accuracy };
    noiseless.amplifier_noise = false;
    noiseless.sample_rate = sample_rate_for(request, g, band);

    // A random walk that is known at each pilot has a sixth of its variance between them,
    // on average.
    const transceiver lasers(hardware_of(request));
    const double phase_variance =
        2 * pi * (lasers.parameters().linewidth_hz + lasers.lo_linewidth_hz()) *
        static_cast<double>(frame_format::pilot_period * g.samples()) /
        noiseless.sample_rate / 6;
    const std::vector<MatrixXd> noise =
        noise_in_steps(shape,
                       request,
                       noise_for(x.squaredNorm() / static_cast<double>(x.size()),
                                 request.snr_db.value_or(100)),
                       phase_variance);

    forecast worst{ -1, band / g.dt(), clearance_of(shape), {} };
    for (const transceiver_parameters& hardware : margin_ends(request)) {
        noiseless.transceiver = has_hardware(request)
                                    ? std::optional(remaining_part(hardware))
                                    : std::nullopt;
        const auto [offsets, lost] = measure_offsets(shape, sent, launched, noiseless);
        MatrixXd total =
            times(offsets.transpose(), offsets) / static_cast<double>(pulses);
        for (const MatrixXd& one : noise) {
            total += one / noise_draws;
        }
        MatrixXd precision = MatrixXd::Identity(total.rows(), total.cols());
        solve_factored(lower_factor(total), precision);
        const double ber =
            (wrong_bits(shape, sent, offsets, noise, precision) /
                 static_cast<double>(std::max<std::size_t>(shape.bits(), 1)) +
             lost / 2) /
            static_cast<double>(pulses);
        if (!(ber <= worst.ber)) {
            const VectorXd deviations = precision.diagonal().cwiseSqrt().cwiseInverse();
            worst.ber = ber;
            worst.deviations.assign(deviations.begin(), deviations.end());
        }
    }
    return worst;
}

} // namespace gr::nfdm
