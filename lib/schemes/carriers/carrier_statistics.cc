// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/carriers/carrier_statistics.h"

#include "channel/channel.h"
#include "modulation/labels.h"
#include "schemes/carriers/carrier_fitter.h"
#include "support/interruption.h"
#include "support/linear_algebra.h"

namespace gr::nfdm {
namespace {

using kernels::weighting;

//! This many pulses give a point's gain to a twentieth of the standard deviation of one
//! point. With fewer than half as many, neighbouring carriers are pooled.
constexpr std::size_t gain_pulses = 512;

//! Estimates one part of the statistics after the other, each in a pass over the pulses.
class statistics_learner
{
public:
    statistics_learner(const carrier_model& expected,
                       bool weighted,
                       const known_pulses& pulses,
                       std::size_t count)
        : d_expected(expected),
          d_how(weighted ? expected.weighting : weighting::equal),
          d_pulses(pulses),
          d_count(count),
          d_fitter(expected)
    {
    }

    void learn_gains(carrier_statistics& found, bool pooled)
    {
        cvector overlaps(d_expected.points());
        std::vector<double> powers(overlaps.size());
        for_each_point(found.refinement,
                       [&](std::size_t n,
                           cdouble sent,
                           const kernels::point_rows& seen,
                           std::size_t lane) {
                           overlaps[n] += cdouble(seen.re[lane], seen.im[lane]) *
                                          std::conj(sent * cdouble(d_expected.phases[n]));
                           powers[n] += std::norm(sent);
                       });
        if (pooled) {
            overlaps = pool(overlaps);
            powers = pool(powers);
        }
        found.gains = d_expected.phases;
        for (std::size_t n = 0; n < overlaps.size(); ++n) {
            found.gains[n] *=
                std::abs(overlaps[n]) > 0 ? cfloat(overlaps[n] / powers[n]) : 1;
        }
    }

    //! Regresses the sent points on the unweighted fit and on what each term of the
    //! refinement adds to it.
    void learn_refinement(carrier_statistics& found)
    {
        constexpr Eigen::Index inputs = std::tuple_size_v<kernels::refinement> + 1;
        std::vector fits(inputs, d_fitter.blank());
        Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(inputs, inputs + 1);
        for_each_tile([&](std::size_t first, std::size_t count) {
            for (Eigen::Index k = 0; k < inputs; ++k) {
                kernels::refinement one{};
                one.at(std::max<Eigen::Index>(k, 1) - 1) = k > 0 ? 1 : 0;
                d_fitter.fit(d_how, one, fits[k]);
            }
            for_each_usable(fits[0],
                            first,
                            count,
                            [&](std::size_t n,
                                cdouble sent,
                                const kernels::point_rows& /*seen*/,
                                std::size_t lane) {
                                std::array<cdouble, inputs + 1> values;
                                for (Eigen::Index k = 0; k < inputs; ++k) {
                                    values[k] = cdouble(fits[k].point(n, lane)) -
                                                (k > 0 ? values[0] : 0);
                                }
                                values[inputs] = sent * cdouble(found.gains[n]);
                                for (Eigen::Index i = 0; i < sums.size(); ++i) {
                                    sums(i) += product(values[i % inputs],
                                                       std::conj(values[i / inputs]))
                                                   .real();
                                }
                            });
        });
        // This keeps the factors small where the terms themselves are negligible.
        constexpr double ridge = 1e-6;
        Eigen::MatrixXd factor = sums.leftCols(inputs);
        factor.diagonal().tail(inputs - 1).array() += ridge * sums(0, 0);
        Eigen::MatrixXd factors = sums.rightCols(1);
        if (cholesky(factor)) {
            solve_factored(factor, factors);
            for (Eigen::Index k = 1; k < inputs && factors(0) > 0; ++k) {
                found.refinement.at(k - 1) = static_cast<float>(factors(k) / factors(0));
            }
        }
    }

    void learn_excess(carrier_statistics& found, double noise_variance)
    {
        const std::vector<kernels::stretched_point> spreads =
            d_expected.constellation_for(d_how);
        std::vector<double> errors(d_expected.points());
        std::vector<double> expected(errors.size());
        for_each_point(
            found.refinement,
            [&](std::size_t n,
                cdouble sent,
                const kernels::point_rows& seen,
                std::size_t lane) {
                const cdouble error = cdouble(seen.re[lane], seen.im[lane]) -
                                      sent * cdouble(found.gains[n]);
                const cdouble axis = cdouble(spreads[d_label].axis * found.gains[n]) /
                                     std::abs(cdouble(found.gains[n]));
                errors[n] +=
                    std::norm(error) - std::pow((error * std::conj(axis)).real(), 2);
                expected[n] += (seen.re_variance[lane] + seen.im_variance[lane]) *
                               d_expected.point_variance();
            });
        errors = pool(errors);
        expected = pool(expected);
        found.excess.assign(errors.size(), 0);
        for (std::size_t n = 0; n < errors.size(); ++n) {
            found.excess[n] =
                expected[n] > 0
                    ? static_cast<float>(errors[n] / expected[n] - noise_variance -
                                         d_expected.link_variance())
                    : 0;
        }
    }

    //! Returns the share of the points that lie nearer to another point than to their
    //! own.
    double error_share(const carrier_statistics& found)
    {
        const cvector& constellation = d_expected.continuous.parameters().constellation;
        double errors = 0;
        for_each_point(
            found.refinement,
            [&](std::size_t n,
                cdouble sent,
                const kernels::point_rows& seen,
                std::size_t lane) {
                const cdouble point =
                    cdouble(seen.re[lane], seen.im[lane]) / cdouble(found.gains[n]);
                const auto nearer = [&](cdouble other) {
                    return std::norm(point - other) < std::norm(point - sent);
                };
                errors += std::any_of(constellation.begin(), constellation.end(), nearer)
                              ? 1
                              : 0;
            });
        return errors / static_cast<double>(d_count * d_expected.points());
    }

private:
    //! Measures each tile, and calls visit(first pulse, count).
    template <class Visit>
    void for_each_tile(Visit visit)
    {
        for (std::size_t first = 0; first < d_count; first += kernels::tile_pulses) {
            const std::size_t count = std::min(kernels::tile_pulses, d_count - first);
            checkpoint();
            d_fitter.measure(&d_pulses.x[first * d_expected.sent.pulse_length()], count);
            visit(first, count);
        }
    }

    //! Calls visit(index of the point, sent value, fitted points, lane) for each point of
    //! each usable pulse.
    template <class Visit>
    void for_each_usable(const fitted_tile& fitted,
                         std::size_t first,
                         std::size_t count,
                         Visit visit)
    {
        const cvector& constellation = d_expected.continuous.parameters().constellation;
        const std::size_t points = d_expected.points();
        const std::size_t point_bits = ceil_log2(constellation.size());
        for (std::size_t lane = 0; lane < count; ++lane) {
            for (std::size_t n = 0; fitted.is_usable(lane) && n < points; ++n) {
                d_label =
                    pack_bits(&d_pulses.bits[((first + lane) * points + n) * point_bits],
                              point_bits);
                visit(n, constellation[d_label], fitted.points[n], lane);
            }
        }
    }

    template <class Visit>
    void for_each_point(const kernels::refinement& factors, Visit visit)
    {
        fitted_tile fitted = d_fitter.blank();
        for_each_tile([&](std::size_t first, std::size_t count) {
            d_fitter.fit(d_how, factors, fitted);
            for_each_usable(fitted, first, count, visit);
        });
    }

    //! Adds to each point's sum those of enough neighbouring carriers.
    template <class Sum>
    std::vector<Sum> pool(const std::vector<Sum>& sums) const
    {
        const std::size_t each = d_expected.sent.polarisations();
        const std::size_t reach =
            gain_pulses / (2 * std::max<std::size_t>(d_count, 1)) * each;
        std::vector<Sum> pooled(sums.size());
        for (std::size_t n = 0; n < sums.size(); ++n) {
            for (std::size_t k = n >= reach ? n - reach : n % each;
                 k <= n + reach && k < sums.size();
                 k += each) {
                pooled[n] += sums[k];
            }
        }
        return pooled;
    }

    const carrier_model& d_expected;
    weighting d_how;
    const known_pulses& d_pulses;
    std::size_t d_count;
    carrier_fitter d_fitter;
    std::size_t d_label = 0; //!< that of the point being visited
};

//! Returns pulses as an ideal fibre delivers them. Only the exponential map distorts them
//! so much that many are needed.
known_pulses clean_pulses(const carrier_model& expected)
{
    const std::size_t enough_points =
        expected.weighting == weighting::refined ? 20'000 : 0;
    return expected.simulator.random_pulses(
        std::max(enough_points / expected.points(), link_simulator::least_run),
        expected.z());
}

carrier_statistics learn_from(const carrier_model& expected,
                              bool weighted,
                              const known_pulses& pulses,
                              std::size_t count,
                              double noise_variance)
{
    statistics_learner learner(expected, weighted, pulses, count);
    carrier_statistics found;
    learner.learn_gains(found, true);
    if (weighted && expected.weighting == weighting::refined) {
        learner.learn_refinement(found);
        learner.learn_gains(found, true);
    }
    learner.learn_excess(found, noise_variance);
    return found;
}

} // namespace

carrier_statistics learn_statistics(const carrier_model& expected,
                                    bool weighted,
                                    const known_pulses& pulses,
                                    double noise_variance)
{
    return learn_from(expected, weighted, pulses, pulses.count, noise_variance);
}

float llr_limit(const carrier_model& expected, bool weighted)
{
    // About one such error in e^2 lies so far out that the Gaussian model is sure of it.
    constexpr double sure_errors_nats = 2;
    const known_pulses clean = clean_pulses(expected);
    statistics_learner learner(expected, weighted, clean, clean.count);
    carrier_statistics found = expected.statistics(weighted);
    learner.learn_gains(found, true);
    const double bit_error_rate = learner.error_share(found) *
                                  static_cast<double>(expected.points()) /
                                  static_cast<double>(expected.sent.bits_per_pulse());
    return static_cast<float>(sure_errors_nats - std::log(bit_error_rate));
}

carrier_statistics simulate_statistics(const carrier_model& expected, bool weighted)
{
    const known_pulses& run = expected.simulator.link_run();
    const std::size_t count = std::min(run.count, gain_pulses);
    if (expected.weighting != weighting::refined) {
        // Without the exponential map, the covariance explains the scatter well enough.
        carrier_statistics found{ {}, std::vector<float>(expected.points()) };
        statistics_learner(expected, weighted, run, count).learn_gains(found, false);
        return found;
    }
    if (count > 0) {
        return learn_from(expected, weighted, run, count, 0);
    }
    // The refinement is learnt in the noise where decisions begin to fail, and the
    // distortion without noise.
    const known_pulses clean = clean_pulses(expected);
    known_pulses noisy = clean;
    noisy.x = channel(expected.sent.grid(),
                      expected.sent.polarisations(),
                      { std::nullopt, expected.critical_variance() })
                  .carry(clean.x);
    carrier_statistics found = learn_from(expected, weighted, noisy, noisy.count, 0);
    statistics_learner learner(expected, weighted, clean, clean.count);
    learner.learn_gains(found, true);
    learner.learn_excess(found, -expected.link_variance());
    return found;
}

} // namespace gr::nfdm
