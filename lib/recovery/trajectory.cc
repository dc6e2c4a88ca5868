// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/trajectory.h"

#include <algorithm>
#include <cmath>

namespace gr::nfdm {

trajectory::trajectory(std::vector<motion> motions, std::size_t capacity)
    : priors(Eigen::ArrayXd::Constant(static_cast<Eigen::Index>(motions.size()),
                                      -preference)),
      d_motions(std::move(motions)),
      d_filters(d_motions.size())
{
    priors[0] = 0;
    d_knots.reserve(capacity);
    restart();
}

trajectory::filter trajectory::initial(const motion& way)
{
    // A prior variance of 1 leaves the value practically free, because the error after
    // the preamble fit is far smaller.
    return { Eigen::Vector3d::Zero(),
             Eigen::Vector3d(1, way.slope, way.curvature).asDiagonal(),
             0 };
}

void trajectory::restart()
{
    std::transform(d_motions.begin(), d_motions.end(), d_filters.begin(), initial);
    d_knots.clear();
    d_best = 0;
    d_time = 0;
    d_smoothed = false;
}

void trajectory::update(filter& f, const motion& way, double step, knot& seen)
{
    // The upper triangle is computed term by term, which takes half the time of Eigen's
    // row and column operations.
    Eigen::Matrix3d& p = f.covariance;
    const double half = step * step / 2;
    const double value = f.state[0] + step * f.state[1] + half * f.state[2];
    const double slope = f.state[1] + step * f.state[2];
    const double p02 = p(0, 2) + step * p(1, 2) + half * p(2, 2);
    const double p12 = p(1, 2) + step * p(2, 2);
    const double mixed = p(0, 1) + step * p(1, 1) + half * p(1, 2);
    const double p00 = p(0, 0) + step * (p(0, 1) + mixed) + half * (p(0, 2) + p02) +
                       way.walk * step + way.bend * step * half * (2.0 / 3) + seen.jump;
    const double p01 = mixed + step * p02 + way.bend * half;
    const double p11 = p(1, 1) + step * (p(1, 2) + p12) + way.bend * step;

    const double variance = std::max(p00, 0.0) + seen.variance;
    const double weight = 1 / variance;
    double error = seen.value - value;
    if (error * error > most_deviations * most_deviations * variance) {
        error = std::copysign(most_deviations * std::sqrt(variance), error);
    }
    seen.smoothed = value;
    seen.spread = { p00, p01, p02 };
    seen.innovation = error;
    f.log_likelihood -=
        (error * error * weight + std::log(static_cast<float>(variance) + 1e-37F)) / 2;
    f.state = { value + p00 * weight * error,
                slope + p01 * weight * error,
                f.state[2] + p02 * weight * error };
    p(0, 0) = p00 - p00 * weight * p00;
    p(0, 1) = p(1, 0) = p01 - p00 * weight * p01;
    p(0, 2) = p(2, 0) = p02 - p00 * weight * p02;
    p(1, 1) = p11 - p01 * weight * p01;
    p(1, 2) = p(2, 1) = p12 - p01 * weight * p02;
    p(2, 2) -= p02 * weight * p02;
}

void trajectory::observe(double time, double value, double variance, double jump)
{
    knot seen{ time, value, variance, jump, 0, Eigen::Vector3d::Zero(), 0 };
    double best = -HUGE_VAL;
    for (std::size_t i = 0; i < d_filters.size(); ++i) {
        update(d_filters[i], d_motions[i], (time - d_time) / unit, seen);
        if (const double score =
                d_filters[i].log_likelihood + priors[static_cast<Eigen::Index>(i)];
            score > best) {
            best = score;
            d_best = i;
        }
    }
    d_time = time;
    if (d_knots.size() < d_knots.capacity()) {
        d_knots.push_back(seen);
    }
}

std::pair<double, double> trajectory::at(double time) const
{
    if (d_smoothed && d_knots.size() > 1 && time < d_knots.back().time) {
        // Pulses are queried in order, so the search starts from the previous result.
        while (d_after > 1 && time < d_knots[d_after - 1].time) {
            --d_after;
        }
        while (time >= d_knots[d_after].time) {
            ++d_after;
        }
        const knot* after = &d_knots[d_after];
        const double slope =
            (after->smoothed - after[-1].smoothed) / (after->time - after[-1].time);
        return { after->smoothed + slope * (time - after->time), slope };
    }
    const Eigen::Vector3d& x = d_filters[d_best].state;
    const double step = (time - d_time) / unit;
    return { x[0] + step * (x[1] + step * x[2] / 2), (x[1] + step * x[2]) / unit };
}

double trajectory::growth(double near, double far) const
{
    double sum = 0;
    double weights = 0;
    for (std::size_t i = 0; i < d_filters.size(); ++i) {
        const auto variance = [&](double time) {
            const double step = (time - d_time) / unit;
            const Eigen::Vector3d reach(1, step, step * step / 2);
            return reach.dot(d_filters[i].covariance * reach) +
                   step * (d_motions[i].walk + d_motions[i].bend * step * step / 3);
        };
        const double weight =
            std::exp(d_filters[i].log_likelihood - d_filters[d_best].log_likelihood);
        sum += weight * (variance(far) - variance(near));
        weights += weight;
    }
    return sum / weights;
}

void trajectory::smooth()
{
    filter f = initial(likeliest());
    double time = 0;
    for (knot& k : d_knots) {
        update(f, likeliest(), (k.time - time) / unit, k);
        time = k.time;
    }
    Eigen::Vector3d adjoint = Eigen::Vector3d::Zero();
    for (auto k = d_knots.rbegin(); k != d_knots.rend(); ++k) {
        const double step = (time - k->time) / unit;
        adjoint[2] += step * (adjoint[1] + step * adjoint[0] / 2);
        adjoint[1] += step * adjoint[0];
        adjoint[0] += (k->innovation - k->spread.dot(adjoint)) /
                      (std::max(k->spread[0], 0.0) + k->variance);
        k->smoothed += k->spread.dot(adjoint);
        time = k->time;
    }
    d_smoothed = true;
    d_after = 1;
}

void trajectory::remember_motion()
{
    for (std::size_t i = 0; i < d_filters.size(); ++i) {
        priors[static_cast<Eigen::Index>(i)] += d_filters[i].log_likelihood;
    }
    limit(priors);
}

trajectory::roughness
trajectory::roughness_at(std::size_t lag, double centre, double limit) const
{
    roughness sum;
    double count = 0;
    for (std::size_t i = lag; i + lag < d_knots.size(); ++i) {
        const knot& before = d_knots[i - lag];
        const knot& middle = d_knots[i];
        const knot& after = d_knots[i + lag];
        const double span = after.time - before.time;
        const double late = (middle.time - before.time) / span;
        const double early = 1 - late;
        const double miss = middle.value - early * before.value - late * after.value;
        if (std::abs(miss - centre) <= limit) {
            sum.mean += miss;
            sum.variance += miss * miss;
            sum.time += early * late * span;
            sum.noise += middle.variance + early * early * before.variance +
                         late * late * after.variance;
            count += 1;
        }
    }
    // A constant curvature makes every knot miss by the same amount, which the variance
    // leaves out.
    return { sum.mean / count,
             sum.variance / count - std::pow(sum.mean / count, 2),
             sum.time / count,
             sum.noise / count,
             1 - count / static_cast<double>(d_knots.size() - 2 * lag) };
}

trajectory::roughness trajectory::roughness_at(std::size_t lag) const
{
    // Each round leaves out the knots that the one before shows to be outliers.
    constexpr int rounds = 3;
    roughness found = roughness_at(lag, 0, HUGE_VAL);
    for (int round = 0; round < rounds; ++round) {
        found =
            roughness_at(lag, found.mean, most_deviations * std::sqrt(found.variance));
    }
    return found;
}

double trajectory::walk() const
{
    // The observations' stated variance may be wrong by a factor of two, as for solitons
    // after a link. Where the walk is this many times stronger, that matters little.
    constexpr double dominant = 6;
    // Otherwise their noise is measured too, as the part of the roughness that does not
    // grow with the lag. Among 64 knots, noise alone raises the roughness by this factor
    // once in a thousand times.
    constexpr double clear_growth = 2.5;
    constexpr std::size_t least_knots = 64;
    // A lag of this share of the knots still gives the walk to within about half.
    constexpr std::size_t least_spans = 8;
    // Gaussian steps give an outlier once in 2000 knots. More than this share means that
    // the loop has slipped, so that its observations follow wrong decisions and not the
    // walk.
    constexpr double most_outliers = 0.015;
    if (likeliest().walk == 0 || d_knots.size() < least_spans) {
        return 0;
    }
    const roughness near = roughness_at(1);
    if (!(near.outliers <= most_outliers)) {
        return 0;
    }
    if (near.variance > dominant * near.noise) {
        return (near.variance - near.noise) / near.time;
    }
    for (std::size_t lag = 2; d_knots.size() >= std::max(least_knots, least_spans * lag);
         lag *= 2) {
        if (const roughness far = roughness_at(lag);
            far.variance > clear_growth * near.variance) {
            return (far.variance - near.variance) / (far.time - near.time);
        }
    }
    return 0;
}

std::pair<double, double> trajectory::range() const
{
    const auto [low, high] = std::minmax_element(
        d_knots.begin(), d_knots.end(), [](const knot& a, const knot& b) {
            return a.smoothed < b.smoothed;
        });
    return d_knots.empty() ? std::pair(0.0, 0.0)
                           : std::pair(low->smoothed, high->smoothed);
}

} // namespace gr::nfdm
