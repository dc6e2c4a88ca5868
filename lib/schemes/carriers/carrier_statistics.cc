// SPDX-License-Identifier: GPL-3.0-or-later
// Estimates what theory omits about carriers, from simulated or received pulses.
#include "detect/training_checks.h"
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

//! Each residual has tens of degrees of freedom, so this many give their mean to a few
//! percent.
constexpr std::size_t residual_pulses = 32;

//! Point n of the known pulse in one lane of a tile.
struct known_point {
    std::size_t n, lane, label;
    cdouble sent, seen;
};

//! Estimates one part of the statistics after the other, each in a pass over the pulses.
class statistics_learner
{
public:
    //! \param weighted whether it uses the model's weighting, or the unweighted fit
    //! \param most the limit on the pulses that it uses
    statistics_learner(const carrier_model& expected,
                       bool weighted,
                       const known_pulses& pulses,
                       std::size_t most = SIZE_MAX)
        : d_expected(expected),
          d_how(weighted ? expected.weighting : weighting::equal),
          d_pulses(pulses),
          d_count(std::min(pulses.count, most)),
          d_fitter(expected)
    {
    }

    //! \param noise_variance the receiver's noise in the pulses
    carrier_statistics learn_all(double noise_variance)
    {
        carrier_statistics found;
        learn_gains(found, true);
        if (d_how == weighting::refined) {
            learn_refinement(found);
            learn_gains(found, true);
        }
        learn_excess(found, noise_variance);
        return found;
    }

    void learn_gains(carrier_statistics& found, bool pooled)
    {
        cvector overlaps(d_expected.points());
        std::vector<double> powers(overlaps.size());
        for_each_point(found.refinement, [&](const known_point& p) {
            overlaps[p.n] += p.seen * std::conj(p.sent * cdouble(d_expected.phases[p.n]));
            powers[p.n] += std::norm(p.sent);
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
        std::vector fits(inputs - 1, d_fitter.blank());
        Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(inputs, inputs + 1);
        const auto fit_terms = [&] {
            for (std::size_t k = 0; k < fits.size(); ++k) {
                kernels::refinement one{};
                one.at(k) = 1;
                d_fitter.fit(d_how, one, fits[k]);
            }
        };
        const auto add = [&](const known_point& p) {
            Eigen::Matrix<cdouble, inputs + 1, 1> values;
            values[0] = p.seen;
            for (Eigen::Index k = 1; k < inputs; ++k) {
                values[k] = cdouble(fits[k - 1].point(p.n, p.lane)) - p.seen;
            }
            values[inputs] = p.sent * cdouble(found.gains[p.n]);
            sums += values.head<inputs>().lazyProduct(values.adjoint()).real();
        };
        for_each_point({}, add, fit_terms);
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
        for_each_point(found.refinement, [&](const known_point& p) {
            const cfloat gain = found.gains[p.n];
            const cdouble error = p.seen - p.sent * cdouble(gain);
            const cdouble axis =
                cdouble(spreads[p.label].axis * gain) / std::abs(cdouble(gain));
            errors[p.n] +=
                std::norm(error) - std::pow((error * std::conj(axis)).real(), 2);
            const kernels::point_rows& rows = d_fitted.points[p.n];
            expected[p.n] += (rows.re_variance[p.lane] + rows.im_variance[p.lane]) *
                             d_expected.point_variance();
        });
        errors = pool(errors);
        expected = pool(expected);
        found.excess.assign(errors.size(), 0);
        for (std::size_t n = 0; n < errors.size(); ++n) {
            if (expected[n] > 0) {
                found.excess[n] =
                    static_cast<float>(errors[n] / expected[n] - noise_variance -
                                       d_expected.link_variance());
            }
        }
    }

    //! Returns the count of points that lie nearer to another point than to their own,
    //! divided by the count of bits.
    double bit_error_rate(const carrier_statistics& found)
    {
        double errors = 0;
        for_each_point(found.refinement, [&](const known_point& p) {
            const cdouble point = p.seen / cdouble(found.gains[p.n]);
            const auto nearer = [&](cdouble other) {
                return std::norm(point - other) < std::norm(point - p.sent);
            };
            errors += std::any_of(d_points.begin(), d_points.end(), nearer) ? 1 : 0;
        });
        return errors / static_cast<double>(d_count * d_expected.sent.bits_per_pulse());
    }

    double mean_residual()
    {
        double sum = 0;
        double count = 0;
        for_each_point({}, [&](const known_point& p) {
            sum += p.n == 0 ? d_fitted.residual[p.lane] : 0;
            count += p.n == 0 ? 1 : 0;
        });
        return sum / std::max(count, 1.0);
    }

private:
    //! Fits each tile, calls `after_fit`, and visits each point of each usable pulse.
    void for_each_point(
        const kernels::refinement& factors,
        const std::function<void(const known_point&)>& visit,
        const std::function<void()>& after_fit = [] {})
    {
        const std::size_t points = d_expected.points();
        const std::size_t point_bits = ceil_log2(d_points.size());
        for (std::size_t first = 0; first < d_count; first += kernels::tile_pulses) {
            const std::size_t count = std::min(kernels::tile_pulses, d_count - first);
            checkpoint();
            d_fitter.measure(&d_pulses.x[first * d_expected.sent.pulse_length()], count);
            d_fitter.fit(d_how, factors, d_fitted);
            after_fit();
            for (std::size_t lane = 0; lane < count; ++lane) {
                const auto* bits = &d_pulses.bits[(first + lane) * points * point_bits];
                for (std::size_t n = 0; d_fitted.is_usable(lane) && n < points; ++n) {
                    const std::size_t label =
                        pack_bits(bits + n * point_bits, point_bits);
                    visit({ n, lane, label, d_points[label], d_fitted.point(n, lane) });
                }
            }
        }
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
    fitted_tile d_fitted = d_fitter.blank();
    const cvector& d_points = d_expected.continuous.parameters().constellation;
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

//! Estimates the statistics on the simulated link or, without one, in white noise.
carrier_statistics simulate_statistics(const carrier_model& expected, bool weighted)
{
    const known_pulses& run = expected.simulator.link_run();
    if (expected.weighting != weighting::refined) {
        // Without the exponential map, the covariance explains the scatter well enough.
        carrier_statistics found{ {}, std::vector<float>(expected.points()) };
        statistics_learner(expected, weighted, run, gain_pulses)
            .learn_gains(found, false);
        return found;
    }
    if (run.count > 0) {
        return statistics_learner(expected, weighted, run, gain_pulses).learn_all(0);
    }
    // The refinement is learnt in the noise where decisions begin to fail, and the
    // distortion without noise.
    const known_pulses clean = clean_pulses(expected);
    known_pulses noisy = clean;
    noisy.x = with_noise(clean.x, expected.critical_variance());
    carrier_statistics found = statistics_learner(expected, weighted, noisy).learn_all(0);
    statistics_learner learner(expected, weighted, clean);
    learner.learn_gains(found, true);
    learner.learn_excess(found, -expected.link_variance());
    return found;
}

} // namespace

const carrier_statistics& carrier_model::statistics(bool weighted) const
{
    const std::size_t which = weighted ? 1 : 0;
    const auto simulate = [&] { return simulate_statistics(*this, weighted); };
    return summary() != nullptr ? d_learnt.at(which)
                                : d_simulated.at(which).get(simulate);
}

float carrier_model::llr_limit(bool weighted) const
{
    // About one such error in e^2 lies so far out that the Gaussian model is sure of it.
    constexpr double sure_errors_nats = 2;
    return d_llr_limits.at(weighted ? 1 : 0).get([&] {
        const known_pulses clean = clean_pulses(*this);
        statistics_learner learner(*this, weighted, clean);
        carrier_statistics found = statistics(weighted);
        learner.learn_gains(found, true);
        return sure_errors_nats - std::log(learner.bit_error_rate(found));
    });
}

const residual_curve& carrier_model::residuals() const
{
    return d_residuals.get([&] {
        const known_pulses& run = simulator.link_run();
        known_pulses pulses =
            run.count > 0 ? run : simulator.random_pulses(residual_pulses, z());
        pulses.x.resize(residual_pulses * sent.pulse_length());
        const std::vector<cfloat> clean = pulses.x;
        const std::array<double, 3> added{ 0,
                                           critical_variance() / 4,
                                           critical_variance() };
        residual_curve curve{};
        for (std::size_t i = 0; i < added.size(); ++i) {
            pulses.x = with_noise(clean, added[i]);
            curve.variances[i] = added[i] - (run.count > 0 ? 0 : link_variance());
            // The curve must rise, so that it can be inverted.
            curve.residuals[i] = std::max(
                statistics_learner(*this, true, pulses, residual_pulses).mean_residual(),
                i > 0 ? curve.residuals[i - 1] + (added[i] - added[i - 1]) / 10
                      : -HUGE_VAL);
        }
        return curve;
    });
}

std::shared_ptr<const channel_model>
carrier_model::train(const known_pulses& pulses,
                     std::optional<double> noise_variance) const
{
    require_no_slip(*this, pulses);
    const double noise =
        noise_variance ? *noise_variance : estimated_noise(*this, pulses);
    const std::array learnt{ statistics_learner(*this, false, pulses).learn_all(noise),
                             statistics_learner(*this, true, pulses).learn_all(noise) };
    training_summary record{ pulses.count, noise };
    const carrier_model uncalibrated(sent, fiber, 0, record, learnt);
    for (const rule_entry& rule : rule_catalogue) {
        if (!rule.needs_waveforms) {
            const llr_sample seen =
                decide_known(uncalibrated, rule.name, noise, pulses, pulses.count);
            require_decodable(seen, pulses.count);
            record.keep(rule.name, seen.limited(seen.scale(1, true)));
        }
    }
    return std::make_shared<const carrier_model>(sent, fiber, 0, record, learnt);
}

} // namespace gr::nfdm
