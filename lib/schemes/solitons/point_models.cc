// SPDX-License-Identifier: GPL-3.0-or-later
// Estimates the bias and the spread of each constellation point.
#include "schemes/solitons/learning.h"
#include "support/linear_algebra.h"

#include <map>

namespace gr::nfdm {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

//! Spreads are smooth in ln|b|, so they are computed at this many radii and interpolated.
//! Each is averaged over `draws` random pulses.
constexpr std::size_t radii = 5;
constexpr std::size_t draws = 8;
//! Errors are clipped at this many standard deviations, so that a glitch cannot dominate
//! a spread.
constexpr double farthest = 6;

coordinates deciding_order(const hypothesis_set& set)
{
    return set.layout.order().paired(true);
}

MatrixXd
ordered_covariance(const hypothesis_set& set, const hypothesis& h, double noise_variance)
{
    const coordinates order = deciding_order(set);
    const coordinates stored = set.layout.order();
    const auto size = static_cast<Index>(order.size());
    return MatrixXd::NullaryExpr(size, size, [&](Index r, Index c) {
        return h.covariance(noise_variance, order.in(stored, r), order.in(stored, c));
    });
}

//! Returns the matrix that maps an error to independent components of unit variance.
MatrixXd whitener(const hypothesis_set& set, const hypothesis& h, double noise_variance)
{
    const MatrixXd factor = lower_factor(ordered_covariance(set, h, noise_variance));
    return solve_lower(factor, MatrixXd::Identity(factor.rows(), factor.cols()));
}

//! Returns the whitened variances of ln|b_k| and arg b_k, when b_k lies on a given ring
//! and the other points are random.
Eigen::Array2d variances_on_ring(const hypothesis_set& set,
                                 const std::optional<link>& fiber,
                                 std::size_t k,
                                 double log_radius)
{
    const double noise = fiber && !fiber->parameters().noiseless ? 0 : 1;
    const coordinates order = deciding_order(set);
    Eigen::Array2d mean = Eigen::Array2d::Zero();
    for (std::size_t draw = 0; draw < draws; ++draw) {
        const std::uint64_t key = random_key(draw, random_stream::phases);
        const hypothesis& shared =
            set.all[random_word(key, order.amplitudes()) % set.all.size()];
        multisoliton pulse = shared.arriving;
        for (std::size_t m = 0; m < order.amplitudes(); ++m) {
            const cdouble factor =
                set.log_factor(m, random_word(key, m) % set.points[m].size());
            pulse.add_to_b(m, m == k ? cdouble(log_radius, factor.imag()) : factor);
        }
        hypothesis own{
            {}, {}, { order.size(), order.size() }, { order.size(), order.size() }
        };
        add_covariances(own, 1, set.centred, pulse, true, fiber);
        const MatrixXd rows =
            whitener(set, shared, noise)
                .middleRows(static_cast<Index>(order.index(part::log_abs_b, k)), 2);
        mean += mapped_by(rows, ordered_covariance(set, own, noise)).diagonal().array() /
                draws;
    }
    return mean;
}

//! Accumulates the whitened errors of one coordinate over the pulses with one point.
struct tally {
    double count = 0;
    double sum = 0;
    double squares = 0;
    double deviation = 0; //!< the sum of the divisors used in whitening
};

//! Updates each point's shift and spread in ln|b| (`which` = 0) or arg b (1), as far as
//! the differences between the points exceed sampling noise. Consecutive points share a
//! tally if there are fewer tallies than points.
void learn_coordinate(std::vector<point_model>& points,
                      const std::vector<tally>& seen,
                      std::size_t which)
{
    double pulses = 0;
    double apart = 0;
    double unlike = 0;
    for (const tally& t : seen) {
        if (t.count > 1) {
            pulses += t.count;
            apart += t.sum * t.sum / t.count - 1;
            unlike += t.count * std::pow(t.squares / t.count - 1, 2) - 2;
        }
    }
    const double mean_spread = std::max(apart, 0.0) / std::max(pulses, 1.0);
    const double prior = std::max(2 * pulses / std::max(unlike, 1e-9), 8.0); // in pulses
    for (std::size_t p = 0; p < points.size(); ++p) {
        if (const tally& t = seen[p * seen.size() / points.size()]; t.count > 1) {
            const double shift = t.sum * mean_spread / (t.count * mean_spread + 1);
            const double squares = t.squares - shift * (2 * t.sum - t.count * shift);
            points[p].shift += shift * t.deviation / t.count * (which == 0 ? 1.0 : j);
            points[p].spread[which] *= std::sqrt((prior + squares) / (prior + t.count));
        }
    }
}

//! Returns how far each tally's mean lies from the common one, shrunk by the share of the
//! scatter between the means that sampling noise explains.
std::vector<double> significant_shifts(const std::vector<tally>& seen)
{
    tally all;
    double groups = 0;
    double within = 0;
    for (const tally& t : seen) {
        all = { all.count + t.count, all.sum + t.sum, all.squares + t.squares };
        groups += t.count > 0 ? 1 : 0;
        within += t.count > 0 ? t.squares - t.sum * t.sum / t.count : 0;
    }
    std::vector<double> shifts(seen.size());
    if (all.count < 2 * groups || groups < 2) {
        return shifts;
    }
    const double between = all.squares - all.sum * all.sum / all.count - within;
    const double noise = within / (all.count - groups);
    const double spread = (between - (groups - 1) * noise) / all.count;
    for (std::size_t g = 0; spread > 0 && g < seen.size(); ++g) {
        if (const tally& t = seen[g]; t.count > 0) {
            shifts[g] = (t.sum - t.count * all.sum / all.count) * spread /
                        (t.count * spread + noise);
        }
    }
    return shifts;
}

} // namespace

void predict_points(hypothesis_set& set, const std::optional<link>& fiber)
{
    for (std::size_t k = 0; k < set.points.size(); ++k) {
        const auto [least, most] = set.layout.log_radii(k);
        const double step = (most - least) / (radii - 1);
        if (step < 1e-6) {
            continue; // all points lie on one ring
        }
        std::array<Eigen::Array2d, radii> logs;
        for (std::size_t r = 0; r < radii; ++r) {
            logs[r] =
                variances_on_ring(set, fiber, k, least + step * static_cast<double>(r))
                    .log();
        }
        for (std::size_t p = 0; p < set.points[k].size(); ++p) {
            const double place = (set.layout.log_factors(k)[p].real() - least) / step;
            const std::size_t below =
                std::min(static_cast<std::size_t>(std::max(place, 0.0)), radii - 2);
            const Eigen::Array2d spread =
                ((logs[below] + (place - static_cast<double>(below)) *
                                    (logs[below + 1] - logs[below])) /
                 2)
                    .exp();
            if (spread.allFinite() && spread.minCoeff() > 0) {
                set.points[k][p].spread = { spread[0], spread[1] };
            }
        }
    }
}

std::vector<residual>
learn_point_means(hypothesis_set& set, std::vector<residual> residuals, bool by_rings)
{
    const coordinates order = set.layout.order();
    for (std::size_t k = 0; k < set.points.size(); ++k) {
        const std::size_t pooled = by_rings ? set.layout.ring_phases(k) : 1;
        for (const part which : { part::log_abs_b, part::arg_b }) {
            const std::size_t i = order.index(which, k);
            const auto value = [&](const residual& r) {
                return which == part::arg_b
                           ? std::remainder(r.values[i] - residuals[0].values[i], 2 * pi)
                           : r.values[i];
            };
            std::vector<tally> seen(set.points[k].size() / pooled);
            for (const residual& r : residuals) {
                tally& t = seen[r.points[k] / pooled];
                t = { t.count + 1, t.sum + value(r), t.squares + value(r) * value(r) };
            }
            const std::vector<double> shifts = significant_shifts(seen);
            for (std::size_t p = 0; p < set.points[k].size(); ++p) {
                set.points[k][p].shift +=
                    shifts[p / pooled] * (which == part::arg_b ? j : 1.0);
            }
            for (residual& r : residuals) {
                r.values[i] -= shifts[r.points[k] / pooled];
            }
        }
    }
    return residuals;
}

bool is_distorted(const hypothesis_set& set, double noise_variance)
{
    const coordinates order = set.layout.order();
    for (std::size_t k = 0; k < set.points.size(); ++k) {
        for (const part which : { part::log_abs_b, part::arg_b }) {
            const std::size_t i = order.index(which, k);
            double excess = 0;
            for (const hypothesis& h : set.all) {
                excess += h.covariance(0, i, i) - noise_variance * h.receiver(i, i);
            }
            if (excess > 0) {
                return true;
            }
        }
    }
    return false;
}

void learn_points(hypothesis_set& set,
                  const std::vector<residual>& residuals,
                  double noise_variance,
                  bool by_rings)
{
    const coordinates order = deciding_order(set);
    const coordinates stored = set.layout.order();
    std::map<std::size_t, MatrixXd> whiteners;
    std::vector<std::array<std::vector<tally>, 2>> seen;
    std::vector<std::size_t> pooled;
    for (std::size_t k = 0; k < set.points.size(); ++k) {
        pooled.push_back(by_rings ? set.layout.ring_phases(k) : 1);
        const std::vector<tally> blank(set.points[k].size() / pooled[k]);
        seen.push_back({ blank, blank });
    }
    for (const residual& r : residuals) {
        MatrixXd& rows = whiteners[r.hypothesis];
        if (rows.size() == 0) {
            rows = whitener(set, set.all[r.hypothesis], noise_variance);
        }
        const Eigen::VectorXd white =
            times(rows, Eigen::VectorXd::NullaryExpr(rows.cols(), [&](Index i) {
                      const double value = r.values[order.in(stored, i)];
                      return order.part_at(i) == part::arg_b
                                 ? std::remainder(value, 2 * pi)
                                 : value;
                  }));
        for (std::size_t k = 0; white.allFinite() && k < seen.size(); ++k) {
            for (const std::size_t which : { 0, 1 }) {
                const auto i =
                    static_cast<Index>(order.index(part::log_abs_b, k) + which);
                const double spread = set.points[k][r.points[k]].spread[which];
                const double value = std::clamp(white[i] / spread, -farthest, farthest);
                tally& t = seen[k][which][r.points[k] / pooled[k]];
                t = { t.count + 1,
                      t.sum + value,
                      t.squares + value * value,
                      t.deviation + spread / rows(i, i) };
            }
        }
    }
    for (std::size_t k = 0; k < seen.size(); ++k) {
        for (const std::size_t which : { 0, 1 }) {
            learn_coordinate(set.points[k], seen[k][which], which);
        }
    }
}

} // namespace gr::nfdm
