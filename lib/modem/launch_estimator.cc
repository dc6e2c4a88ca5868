// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/launch_estimator.h"

#include "channel/channel.h"
#include "dsp/polarisations.h"
#include "recovery/preamble_fit.h"
#include "support/linear_algebra.h"

namespace gr::nfdm {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXcd;

//! The preamble is simulated at multiples of this power, between which it changes almost
//! linearly.
constexpr double step_db = 0.1;
//! Each iteration moves by at most this many steps, which rotates a soliton by less than
//! a radian.
constexpr int longest_move = 6;
constexpr int most_iterations = 10;
//! The fit must explain this share of the preamble's energy, as it does down to an SNR of
//! -6 dB.
constexpr double least_explained = 0.2;
//! An estimate that lies this many standard deviations from the mean shows a change of
//! the power. Its variance has 15 degrees of freedom, so noise does that once in 6000
//! preambles.
constexpr double change_deviations = 5;
//! The power shows only through the Kerr effect, which is weak for some carriers. If one
//! preamble gives it less precisely than this, PMD and skew bias the estimate by as much,
//! and averaging does not help.
constexpr double most_single_deviation_db = 0.15;
//! A filter is modelled by the first derivatives of the signal.
constexpr int filter_terms = 4;

VectorXcd as_vector(const cfloat* x, std::size_t count)
{
    return Eigen::Map<const Eigen::VectorXcf>(x, static_cast<Index>(count))
        .cast<cdouble>();
}

//! Returns the central difference, which is zero at the ends.
VectorXcd differentiated(const VectorXcd& x, Index lag)
{
    VectorXcd slope = VectorXcd::Zero(x.size());
    const Index count = x.size() - 2 * lag;
    slope.segment(lag, count) = x.tail(count) - x.head(count);
    return slope;
}

} // namespace

launch_estimator::launch_estimator(std::shared_ptr<const channel_model> nominal,
                                   const expected_burst& expected)
    : d_nominal(std::move(nominal)),
      d_sent(expected.format.preamble),
      d_polarisations(expected.format.polarisations),
      d_lag(expected.lag())
{
}

const std::vector<cfloat>& launch_estimator::arriving(int step)
{
    std::vector<cfloat>& kept = d_arriving[step];
    if (kept.empty()) {
        std::vector<cfloat> x = d_sent;
        amplify(x, step * step_db);
        x = d_nominal->simulator.deliver(std::move(x), false);
        std::vector<cfloat> scratch(x.size());
        const cfloat* first =
            planar(x.data(), d_polarisations, x.size() / d_polarisations, scratch.data());
        kept.assign(first, first + x.size());
    }
    return kept;
}

//! Fits the preamble to the one at a step of power, and to its derivative with respect to
//! the power.
std::optional<launch_estimator::estimate> launch_estimator::fit(const cfloat* restored,
                                                                int step)
{
    const auto vector_of = [&](const cfloat* x) { return as_vector(x, d_sent.size()); };
    const VectorXcd expected = vector_of(arriving(step).data());
    std::vector<VectorXcd> terms{ expected };
    for (int order = 0; order < filter_terms; ++order) {
        terms.push_back(differentiated(terms.back(), static_cast<Index>(d_lag)));
    }
    terms[0] = j * terms[1]; // A frequency offset tilts a filter's gain.
    terms.emplace_back(
        (vector_of(arriving(step + 1).data()) - vector_of(arriving(step - 1).data())) /
        (2 * step_db));
    terms.push_back(vector_of(restored));
    const auto power = static_cast<Index>(terms.size()) - 2;

    // The rows are real and imaginary parts, less what each segment's own gain explains.
    constexpr auto segments = static_cast<Index>(preamble_fit::segments);
    const Index size = expected.size() / segments;
    const Index each = size / static_cast<Index>(d_polarisations);
    MatrixXd rows(2 * expected.size(), terms.size());
    for (Index s = 0; s < segments; ++s) {
        const auto part_of = [&](const VectorXcd& x) {
            return VectorXcd(VectorXcd::NullaryExpr(size, [&](Index n) {
                return x[(n / each * segments + s) * each + n % each];
            }));
        };
        const VectorXcd own = part_of(expected);
        for (Index t = 0; t < rows.cols(); ++t) {
            VectorXcd x = part_of(terms[t]);
            const cdouble gain = own.dot(x) / (own.squaredNorm() + 1e-30);
            x = (x - gain * own) * (t > power ? std::polar(1.0, -std::arg(gain)) : 1);
            rows.col(t).segment(2 * s * size, 2 * size) << x.real(), x.imag();
        }
    }
    const MatrixXd filter = rows.leftCols(power);
    const MatrixXd rest =
        rows.rightCols(2) - times(filter, least_squares(filter, rows.rightCols(2), 1e-9));
    const double information = rest.col(0).squaredNorm();
    const double change = rest.col(0).dot(rest.col(1)) / information;
    const Eigen::VectorXd error = rest.col(1) - change * rest.col(0);
    if (!(error.squaredNorm() < (1 - least_explained) * terms.back().squaredNorm())) {
        return std::nullopt;
    }
    // The errors are far from white, so the variance comes from the scatter of the
    // segments.
    double scatter = 0;
    for (Index s = 0; s < segments; ++s) {
        scatter += std::pow(rest.col(0)
                                .segment(2 * s * size, 2 * size)
                                .dot(error.segment(2 * s * size, 2 * size)),
                            2);
    }
    return estimate{ step * step_db + change,
                     std::sqrt(scatter * segments / (segments - 1)) / information };
}

void launch_estimator::observe(const cfloat* restored)
{
    const std::optional<estimate> before = current();
    const auto step_at = [](double db) {
        return static_cast<int>(
            std::lround(std::clamp(db, -range_db, range_db) / step_db));
    };
    int step = before ? step_at(before->db) : 0;
    std::optional<estimate> found = fit(restored, step);
    for (int round = 1;
         found && round < most_iterations && std::abs(step_at(found->db) - step) > 1;
         ++round) {
        step += std::clamp(step_at(found->db) - step, -longest_move, longest_move);
        found = fit(restored, step);
    }
    if (!found) {
        return;
    }
    found->db = std::clamp(found->db, -range_db, range_db);
    if (before &&
        std::abs(found->db - before->db) >
            change_deviations * std::hypot(found->deviation, before->deviation)) {
        d_recent.clear();
    }
    if (d_recent.size() == memory) {
        d_recent.pop_front();
    }
    d_recent.push_back(*found);
}

std::optional<launch_estimator::estimate> launch_estimator::current() const
{
    if (d_recent.empty()) {
        return std::nullopt;
    }
    const auto count = static_cast<double>(d_recent.size());
    estimate mean{ 0, 0 };
    for (const estimate& one : d_recent) {
        mean = { mean.db + one.db / count,
                 std::hypot(mean.deviation, one.deviation / count) };
    }
    const bool too_weak = !d_nominal->sent.scheme().has_solitons() &&
                          mean.deviation * std::sqrt(count) > most_single_deviation_db;
    return too_weak ? std::nullopt : std::optional(mean);
}

} // namespace gr::nfdm
