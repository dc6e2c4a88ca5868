// SPDX-License-Identifier: GPL-3.0-or-later
// This file computes geometrically shaped constellations.
#include "modulation/constellation.h"
#include "support/interruption.h"
#include "support/numbers.h"
#include "support/optimiser.h"

namespace gr::nfdm {
namespace {

//! The positive half of the six-point Gauss-Hermite rule, as nodes and weights.
constexpr std::array<std::pair<double, double>, 3> hermite_rule{
    { { 0.4360774119, 0.7246295952 },
      { 1.3358490740, 0.1570673203 },
      { 2.3506049737, 0.0045300099 } }
};
//! More evaluations than these gain less than 0.002 bits.
constexpr int shaping_evaluations = 120;
//! At the optimum some points coincide. Keeping this share of the start separates them,
//! and costs less than 0.001 bits.
constexpr double kept_start = 0.02;

cdouble mirrored(cdouble point, std::size_t quadrant)
{
    return { (quadrant & 2U) != 0 ? -point.real() : point.real(),
             (quadrant & 1U) != 0 ? -point.imag() : point.imag() };
}

//! Returns the first quadrant of Gray-labelled rings whose radii follow a Gaussian
//! distribution.
cvector gaussian_rings(std::size_t bits)
{
    const std::uint32_t rings = 1U << ((bits - 2) / 2);
    const std::uint32_t phases = (1U << (bits - 2)) / rings;
    cvector first;
    for (std::uint32_t label = 0; label < rings * phases; ++label) {
        first.push_back(std::polar(
            std::sqrt(-std::log(1 - (gray_decode(label / phases) + 0.5) / rings)),
            pi / 2 * (gray_decode(label % phases) + 0.5) / phases));
    }
    return first;
}

struct shaping_problem {
    std::size_t bits;
    double snr;
    double peak_penalty;
    double corner_reward;
    cvector best;
    double least = HUGE_VAL;

    //! Returns the information in nats that is lost when point `sent` arrives with this
    //! noise, and adds `weight` times its gradient.
    double loss_at(const cvector& points,
                   std::size_t sent,
                   cdouble noise,
                   double weight,
                   cvector& slopes) const
    {
        std::array<double, max_points> likelihoods;
        std::array<double, 8> agreeing{};
        double total = 0;
        for (std::size_t k = 0; k < points.size(); ++k) {
            const double distance = std::norm(points[sent] + noise - points[k]);
            likelihoods[k] = distance < 30 ? std::exp(-distance) : 0;
            total += likelihoods[k];
            for (std::size_t bit = 0; likelihoods[k] > 0 && bit < bits; ++bit) {
                agreeing[bit] += ((k ^ sent) >> bit & 1U) == 0 ? likelihoods[k] : 0;
            }
        }
        double loss = 0;
        for (std::size_t bit = 0; bit < bits; ++bit) {
            loss += std::log(total / agreeing[bit]);
            agreeing[bit] = 1 / agreeing[bit];
        }
        for (std::size_t k = 0; k < points.size(); ++k) {
            double share = static_cast<double>(bits) / total;
            for (std::size_t bit = 0; likelihoods[k] > 0 && bit < bits; ++bit) {
                share -= ((k ^ sent) >> bit & 1U) == 0 ? agreeing[bit] : 0;
            }
            const cdouble pull =
                2 * weight * likelihoods[k] * share * (points[sent] + noise - points[k]);
            slopes[sent] -= pull;
            slopes[k] += pull;
        }
        return loss;
    }

    double evaluate(const cvector& first, cdouble* gradient)
    {
        const cvector points = all_quadrants(first, snr);
        const double each = 1 / static_cast<double>(first.size());
        cvector slopes(points.size());
        double loss = 0;
        for (std::size_t sent = 0; sent < first.size(); ++sent) {
            for (std::size_t node = 0;
                 node < 4 * hermite_rule.size() * hermite_rule.size();
                 ++node) {
                const auto [x, x_weight] =
                    hermite_rule.at(node / 4 / hermite_rule.size());
                const auto [y, y_weight] =
                    hermite_rule.at(node / 4 % hermite_rule.size());
                const double weight = each * x_weight * y_weight / pi;
                loss +=
                    weight *
                    loss_at(points, sent, mirrored({ x, y }, node % 4), weight, slopes);
            }
            const double power = std::norm(points[sent]) / snr;
            loss += each * peak_penalty * power * power;
            slopes[sent] += 4 * each * peak_penalty * power / snr * points[sent];
            const cdouble cube = points[sent] * points[sent] * points[sent] / (snr * snr);
            loss += each * corner_reward * (cube * points[sent]).real();
            slopes[sent] += 4 * each * corner_reward * std::conj(cube);
        }
        // The mean power is fixed, so the gradient loses its part along the points.
        double along = 0;
        for (std::size_t k = 0; k < first.size(); ++k) {
            for (std::size_t quadrant = 1; quadrant < 4; ++quadrant) {
                slopes[k] += mirrored(slopes[quadrant * first.size() + k], quadrant);
            }
            along += each * (std::conj(points[k]) * slopes[k]).real() / snr;
        }
        for (std::size_t k = 0; gradient != nullptr && k < first.size(); ++k) {
            gradient[k] =
                (slopes[k] - along * points[k]) * std::sqrt(snr / mean_power_of(first));
        }
        if (loss < least) {
            least = loss;
            best = first;
        }
        return loss;
    }
};

} // namespace

cvector all_quadrants(const cvector& first, double mean_power)
{
    const double scale = std::sqrt(mean_power / mean_power_of(first));
    cvector all;
    for (std::size_t label = 0; label < 4 * first.size(); ++label) {
        all.push_back(scale *
                      mirrored(first[label % first.size()], label / first.size()));
    }
    return all;
}

cvector shaped_constellation(std::int64_t order,
                             double snr_db,
                             double peak_penalty,
                             double corner_reward)
{
    const auto count =
        static_cast<std::size_t>(require_range("order", order, 16, max_points));
    require_power_of_two("order", count, max_points);
    const cvector start = gaussian_rings(ceil_log2(count));
    shaping_problem problem{ ceil_log2(count),
                             std::pow(10, require_range("snr_db", snr_db, 0, 35) / 10),
                             require_range("peak_penalty", peak_penalty, 0, 10),
                             require_range("corner_reward", corner_reward, 0, 10),
                             start };
    const optimiser search(nlopt_create(NLOPT_LD_LBFGS, 2 * start.size()), nlopt_destroy);
    nlopt_set_maxeval(search.get(), shaping_evaluations);
    cvector moved = start;
    minimise(search,
             reinterpret_cast<double*>(moved.data()),
             [&](const double* x, double* gradient) {
                 checkpoint();
                 const auto* first = reinterpret_cast<const cdouble*>(x);
                 return problem.evaluate({ first, first + start.size() },
                                         reinterpret_cast<cdouble*>(gradient));
             });
    for (std::size_t k = 0; k < start.size(); ++k) {
        moved[k] = problem.best[k] * (1 - kept_start) + start[k] * kept_start;
    }
    return all_quadrants(moved, 1);
}

} // namespace gr::nfdm
