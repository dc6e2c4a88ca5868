// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/pair_errors.h"

#include "kernels/filter.h"
#include "schemes/solitons/screen.h"
#include "support/interruption.h"
#include "support/linear_algebra.h"
#include "support/numbers.h"

namespace gr::nfdm {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using kernels::gaussian_models;

double normal_tail(double x) { return std::erfc(x / std::sqrt(2.0)) / 2; }

//! The Cholesky factor of a model's covariance.
MatrixXd factor_of(const gaussian_models& models, std::size_t index)
{
    const auto& model = models.hypotheses[index];
    return unpacked_factor<MatrixXd>(model, model.mean.size()) /
           std::sqrt(models.precision);
}

//! Returns P(offset + Sum(a w^2 + 2 b w) < 0) for independent standard normal w, by the
//! saddlepoint approximation of Lugannani and Rice.
double chance_below_zero(const Eigen::ArrayXd& a, const Eigen::ArrayXd& b, double offset)
{
    const auto slope = [&](double s) {
        const Eigen::ArrayXd d = 1 - 2 * s * a;
        return offset + (a / d + 4 * b.square() * s * (1 - s * a) / d.square()).sum();
    };
    if (slope(0) <= 0) {
        return 0.5;
    }
    double low = 0.5 / std::min(a.minCoeff(), -1e-3);
    double high = 0;
    for (int halving = 0; halving < 50; ++halving) {
        const double middle = (low + high) / 2;
        (slope(middle) < 0 ? low : high) = middle;
    }
    const double s = high;
    const Eigen::ArrayXd d = 1 - 2 * s * a;
    const double cumulant = s * offset + (2 * s * s * b.square() / d - d.log() / 2).sum();
    const double curvature =
        (2 * a.square() / d.square() + 4 * b.square() / d.cube()).sum();
    const double w = std::sqrt(std::max(-2 * cumulant, 0.0));
    const double u = -s * std::sqrt(curvature);
    return w < 1e-3 || u <= 0 ? 0.5 : std::min(0.5, normal_tail(w + std::log(u / w) / w));
}

//! Computes the error probabilities when one given hypothesis is sent.
class sent_symbol
{
public:
    sent_symbol(const gaussian_models& truth,
                const gaussian_models& rule,
                std::size_t index,
                std::size_t draw)
        : d_rule(rule),
          d_own(rule.hypotheses[index]),
          d_noise(factor_of(truth, index)),
          d_own_factor(factor_of(rule, index))
    {
        const coordinates places = rule.order(d_own);
        for (std::size_t k = 0; k < rule.points.size(); ++k) {
            d_points.push_back(random_word(random_key(draw, random_stream::phases), k) %
                               rule.points[k].rings.size());
            for (const std::size_t which : { 0, 1 }) {
                d_noise.col(
                    static_cast<Index>(places.index(part::log_abs_b, k) + which)) /=
                    std::sqrt(truth.points[k].rings[d_points[k]].weights[which]);
            }
        }
        d_own_view = solve_lower(d_own_factor, d_noise);
    }

    double mistaken_for(std::size_t index) const
    {
        const auto& other = d_rule.hypotheses[index];
        if (other.roots != d_own.roots) {
            return recounted_as(other);
        }
        if (d_own.roots == 0) {
            return 0;
        }
        // Each eigenvalue of the other symbol is paired with the nearest one that was
        // sent.
        const std::size_t roots = d_own.roots;
        const coordinates places = d_rule.order(d_own);
        std::vector<std::size_t> partner(roots);
        std::vector<bool> used(roots);
        for (std::size_t k = 0; k < roots; ++k) {
            partner[k] = take_nearest(d_own, used, root(other, k));
        }
        const auto partner_of_b = [&](std::size_t n) {
            return partner[n / d_rule.polarisations] * d_rule.polarisations +
                   n % d_rule.polarisations;
        };
        std::vector<Index> order(places.size());
        VectorXd gap(order.size());
        for (std::size_t i = 0; i < order.size(); ++i) {
            order[i] = static_cast<Index>(places.index(
                places.part_at(i),
                i < places.index(part::log_abs_b, 0) ? partner[places.place_at(i)]
                                                     : partner_of_b(places.place_at(i))));
            const double apart = d_own.mean[order[i]] - other.mean[i];
            gap[static_cast<Index>(i)] =
                places.part_at(i) != part::arg_b
                    ? apart
                    : std::remainder(apart, 2 * pi / d_rule.free_phases);
        }
        const MatrixXd factor = factor_of(d_rule, index);
        for (std::size_t k = 0; k < d_points.size(); ++k) {
            take_likeliest_point(factor, k, partner_of_b(k), gap);
        }
        const VectorXd distance = solve_lower(factor, gap);
        const MatrixXd view =
            solve_lower(factor, d_noise(order, Eigen::seqN(0, d_noise.cols())));
        if (distance.norm() > 12 * (view.norm() + d_own_view.norm())) {
            return 0;
        }
        const eigensystem form = diagonalise(times(view.transpose(), view) -
                                             times(d_own_view.transpose(), d_own_view));
        const VectorXd linear =
            times(form.vectors.transpose(), times(view.transpose(), distance));
        return chance_below_zero(form.values.array(),
                                 linear.array(),
                                 distance.squaredNorm() + other.log_determinant -
                                     d_own.log_determinant);
    }

    //! Returns the log probability that every free b is decided correctly.
    double log_phases_right() const
    {
        double right = 0;
        for (std::size_t k = 0; d_rule.free_phases > 1 && k < d_rule.amplitudes(); ++k) {
            const auto i = static_cast<Index>(d_rule.order(d_own).index(part::arg_b, k));
            const double deviation = d_own_view.row(i).norm() * d_own_factor(i, i);
            right += std::log1p(-2 * normal_tail(pi / d_rule.free_phases / deviation));
        }
        for (std::size_t k = 0; k < d_points.size(); ++k) {
            const auto i =
                static_cast<Index>(d_rule.order(d_own).index(part::log_abs_b, k));
            for (std::size_t other = 0; other < d_rule.points[k].rings.size(); ++other) {
                if (other != d_points[k]) {
                    const Eigen::Vector2d white =
                        whitened_step(d_own_factor, i, step_to(k, k, other));
                    const double deviation =
                        (white[0] * d_own_view.row(i) + white[1] * d_own_view.row(i + 1))
                            .norm();
                    right +=
                        std::log1p(-normal_tail(white.squaredNorm() / 2 / deviation));
                }
            }
        }
        return right;
    }

private:
    using model = gaussian_models::hypothesis;

    //! Returns the step in ln|b| and arg b from a point of constellation k to the point
    //! that was sent on amplitude `sent`.
    Eigen::Vector2d step_to(std::size_t sent, std::size_t k, std::size_t point) const
    {
        const auto& own = d_rule.points[sent].rings[d_points[sent]];
        const auto& other = d_rule.points[k].rings[point];
        return { own.log_radius - other.log_radius,
                 2 * pi * (own.cycles - other.cycles) };
    }

    //! Whitens a step in ln|b| (row i) and arg b (row i + 1). The phase is unwrapped to
    //! give the least distance.
    static Eigen::Vector2d
    whitened_step(const MatrixXd& factor, Index i, const Eigen::Vector2d& step)
    {
        const double size = step[0] / factor(i, i);
        return { size,
                 std::remainder(step[1] - factor(i + 1, i) * size, 2 * pi) /
                     factor(i + 1, i + 1) };
    }

    //! Updates `gap` for the competing symbol's nearest point on amplitude k, conditioned
    //! on the preceding coordinates.
    void take_likeliest_point(const MatrixXd& factor,
                              std::size_t k,
                              std::size_t sent,
                              VectorXd& gap) const
    {
        const auto i = static_cast<Index>(d_rule.order(d_own).index(part::log_abs_b, k));
        const Eigen::Vector2d predicted =
            times(factor.block(i, 0, 2, i),
                  solve_lower(factor.topLeftCorner(i, i), gap.head(i)));
        Eigen::Vector2d best = Eigen::Vector2d::Constant(HUGE_VAL);
        for (std::size_t point = 0; point < d_rule.points[k].rings.size(); ++point) {
            const Eigen::Vector2d white = whitened_step(
                factor, i, gap.segment<2>(i) + step_to(sent, k, point) - predicted);
            best = white.squaredNorm() < best.squaredNorm() ? white : best;
        }
        gap.segment<2>(i) = predicted + times(factor.block(i, i, 2, 2), best);
    }

    static cdouble root(const model& of, std::size_t k)
    {
        const coordinates order = coordinates(of.roots, false, 1).paired();
        return { of.mean[order.index(part::xi, k)], of.mean[order.index(part::eta, k)] };
    }

    static std::size_t
    take_nearest(const model& from, std::vector<bool>& used, cdouble to)
    {
        std::size_t best = std::find(used.begin(), used.end(), false) - used.begin();
        for (std::size_t m = best; m < from.roots; ++m) {
            best = !used[m] && std::norm(root(from, m) - to) <
                                   std::norm(root(from, best) - to)
                       ? m
                       : best;
        }
        used[best] = true;
        return best;
    }

    //! Roughly estimates the probability of deciding on a symbol with another count of
    //! eigenvalues. Each eigenvalue that only one symbol has must move by half its
    //! Im lambda.
    double recounted_as(const model& other) const
    {
        const model& more = other.roots > d_own.roots ? other : d_own;
        const model& fewer = other.roots > d_own.roots ? d_own : other;
        std::vector<bool> used(more.roots);
        double cost = 0;
        for (std::size_t k = 0; k < fewer.roots; ++k) {
            const cdouble own = root(fewer, k);
            cost +=
                std::norm(root(more, take_nearest(more, used, own)) - own) / own.imag();
        }
        for (std::size_t k = 0; k < more.roots; ++k) {
            cost += used[k] ? 0 : root(more, k).imag();
        }
        return normal_tail(std::sqrt(cost * d_rule.stray_cost * d_rule.precision) / 2);
    }

    const gaussian_models& d_rule;
    const model& d_own;
    MatrixXd d_noise; //!< maps independent standard normal values to the true errors
    MatrixXd d_own_factor;
    std::vector<std::size_t> d_points; //!< the label of each free constellation's point
    MatrixXd d_own_view; //!< d_noise, whitened by the rule's covariance for this symbol
};

//! Averages the error rate over the labels, given each one's log probability of a correct
//! decision. If the labels are many, a fixed random subset is used.
template <class LogRight>
double mean_error_rate(std::size_t count, LogRight log_right)
{
    const std::size_t sent =
        std::clamp<std::size_t>(65536 / count, std::min<std::size_t>(count, 16), count);
    double sum = 0;
    for (std::size_t i = 0; i < sent; ++i) {
        checkpoint();
        sum -= std::expm1(log_right(sent == count ? i : random_word(0, i) % count));
    }
    return sum / static_cast<double>(sent);
}

} // namespace

double spectrum_error_rate(const gaussian_models& truth, const gaussian_models& rule)
{
    // With constellations, each symbol is sent with randomly drawn points.
    const std::size_t symbols = rule.hypotheses.size();
    return mean_error_rate(
        rule.points.empty() ? symbols : std::max<std::size_t>(symbols, 256),
        [&](std::size_t draw) {
            const std::size_t index = draw % symbols;
            const sent_symbol symbol(truth, rule, index, draw);
            double log_right = symbol.log_phases_right();
            for (std::size_t other = 0; other < rule.hypotheses.size(); ++other) {
                log_right += other == index ? 0 : std::log1p(-symbol.mistaken_for(other));
            }
            return log_right;
        });
}

double waveform_error_rate(const kernels::waveform_bank& bank,
                           double noise_variance,
                           bool coherent)
{
    return mean_error_rate(bank.pulses.rows(), [&](std::size_t index) {
        double log_right = 0;
        for (std::size_t other = 0; other < bank.pulses.rows(); ++other) {
            const cfloat overlap = kernels::overlap(
                &bank.pulses(index, 0), &bank.pulses(other, 0), bank.pulses.cols());
            const double distance = bank.energies[index] + bank.energies[other] -
                                    2.0 * (coherent ? overlap.real() : std::abs(overlap));
            log_right += other == index
                             ? 0
                             : std::log1p(-normal_tail(std::sqrt(std::max(distance, 0.0) /
                                                                 (2 * noise_variance))));
        }
        return log_right;
    });
}

} // namespace gr::nfdm
