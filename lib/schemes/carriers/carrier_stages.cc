// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/point_fit_check.h"
#include "detect/stages.h"
#include "kernels/soft_bits.h"
#include "schemes/carriers/carrier_fitter.h"
#include "support/require.h"

#include <utility>

namespace gr::nfdm {
namespace {

using kernels::weighting;

//! A tile takes a hundred microseconds or more, so with this many tiles each, the threads
//! synchronise about once per millisecond.
constexpr std::size_t carrier_tiles = 8;

//! A point's variance is at least this share of the white noise's, whatever training
//! found.
constexpr float least_noise_share = 0.25F;

/*!
 * The detection stages for carriers. They compute the continuous spectrum, fit each
 * carrier's point to it by weighted least squares, and compare the points with the
 * constellation.
 *
 * The noise variance scales the whole covariance, so the fit does not depend on it. The
 * fit's residual therefore gives a noise estimate before any decision is made.
 */
class carrier_stages final : public detection_stages
{
public:
    carrier_stages(const carrier_model& expected, std::size_t threads)
        : detection_stages({ static_cast<std::size_t>(expected.residual_freedom()),
                             true,
                             carrier_tiles }),
          d_expected(expected),
          d_rules(rule_catalogue.size())
    {
        const carrier_fitter fitter(expected);
        require_memory(threads, fitter.rows());
        const std::size_t labels = expected.continuous.parameters().constellation.size();
        bit_costs::field field(ceil_log2(labels));
        const std::vector<kernels::row> costs = std::exchange(field.costs, {});
        const bit_costs decided{ std::vector(expected.points(), field),
                                 std::vector<kernels::row>(
                                     expected.sent.bits_per_pulse()) };
        d_workspaces = std::vector(threads, workspace{ fitter, costs, decided });
        d_fitted.resize(slots(threads), fitter.blank());
    }

    calibration_plan prepare(std::size_t rule) override
    {
        const rule_entry& entry = rule_catalogue[rule];
        const std::size_t bits = d_expected.sent.bits_per_pulse();
        if (entry.needs_waveforms) {
            refuse(
                R"(rule "{}" would need 2^{} waveforms; carriers take the other rules)",
                entry.name,
                bits);
        }
        const weighting how =
            entry.uses_covariance ? d_expected.weighting : weighting::equal;
        d_rules[rule] = { how,
                          d_expected.statistics(entry.uses_covariance),
                          d_expected.constellation_for(how),
                          d_expected.residuals(),
                          d_expected.llr_limit(entry.uses_covariance) };
        // The cost is chosen to calibrate each noise variance on 20000 bits, or on one
        // batch if that is more.
        return { step_nanoseconds /
                 std::max(2e4 / static_cast<double>(bits), calibration_batch + 1.0) };
    }

    void measure(tile& pulses, const demodulator::outputs& /*out*/) override
    {
        const prepared_rule& own = d_rules[pulses.rule];
        fitted_tile& fitted = d_fitted[pulses.slot];
        carrier_fitter& fitter = d_workspaces[pulses.thread].fitter;
        fitter.measure(pulses.samples, pulses.count);
        // The noise is estimated with the most accurate weighting, whatever the rule.
        const weighting for_noise = pulses.estimating && !d_expected.groups.empty()
                                        ? d_expected.weighting
                                        : own.weighting;
        fitter.fit(for_noise, own.statistics.refinement, fitted);
        if (const kernels::row residual = fitted.residual; for_noise != own.weighting) {
            fitter.fit(own.weighting, {}, fitted);
            fitted.residual = residual;
        }
        for (std::size_t lane = 0; lane < pulses.count; ++lane) {
            pulses.observed_noise[lane] =
                fitted.usable[lane] != 0 ? std::max(fitted.residual[lane], 0.F) : -1;
        }
    }

    bit_costs& decide(tile& pulses, const demodulator::outputs& out) override
    {
        const prepared_rule& rule = d_rules[pulses.rule];
        const std::vector<cfloat>& gains = rule.statistics.gains;
        const fitted_tile& fitted = d_fitted[pulses.slot];
        workspace& work = d_workspaces[pulses.thread];
        auto& erased = work.decided.erased;
        const auto point_variance = static_cast<float>(d_expected.point_variance());
        kernels::row noise;
        kernels::row precision;
        kernels::row distance{};
        noise.fill(1);
        for (std::size_t lane = 0; lane < pulses.count; ++lane) {
            noise[lane] = static_cast<float>(pulses.noise[lane]);
            erased[lane] = fitted.usable[lane] == 0;
        }
        for (std::size_t n = 0; n < gains.size(); ++n) {
            const kernels::point_rows& seen = fitted.points[n];
            bit_costs::field& field = work.decided.fields[n];
            for (std::size_t lane = 0; lane < kernels::tile_pulses; ++lane) {
                precision[lane] = 1 / (point_variance *
                                       std::max(noise[lane] + rule.statistics.excess[n],
                                                least_noise_share * noise[lane]));
            }
            kernels::constellation_costs(seen,
                                         gains[n],
                                         precision,
                                         rule.constellation,
                                         pulses.count,
                                         work.costs.data(),
                                         field.best);
            if (out.llrs != nullptr) {
                kernels::soft_bits(work.costs.data(),
                                   nullptr,
                                   field.bits,
                                   pulses.count,
                                   &work.decided.llrs[n * field.bits]);
            }
            const cfloat inverse_gain = 1.F / gains[n];
            for (std::size_t lane = 0; lane < pulses.count; ++lane) {
                const cfloat point = product(fitted.point(n, lane), inverse_gain);
                erased[lane] = erased[lane] || !is_finite(point);
                distance[lane] +=
                    work.costs[static_cast<std::size_t>(field.best[lane])][lane] *
                    pulses.calibration[lane].scale;
                if (out.points != nullptr) {
                    out.points[(pulses.first + lane) * gains.size() + n] = point;
                }
            }
        }
        if (out.llrs != nullptr && std::isfinite(rule.most_llr)) {
            for (kernels::row& llrs : work.decided.llrs) {
                for (float& llr : llrs) {
                    llr = std::min(std::max(llr, -rule.most_llr), rule.most_llr);
                }
            }
        }
        for (std::size_t lane = 0; lane < pulses.count; ++lane) {
            if (out.fit != nullptr) {
                out.fit[pulses.first + lane] = erased[lane] ? 0 : distance[lane];
            }
            if (out.points != nullptr && erased[lane]) {
                std::fill_n(out.points + (pulses.first + lane) * gains.size(),
                            gains.size(),
                            cfloat());
            }
        }
        return work.decided;
    }

    noise_reading read_noise(std::size_t rule, double observed) const override
    {
        const auto& [variances, residuals] = d_rules[rule].curve;
        const std::size_t i = observed < residuals[1] ? 0 : 1;
        return { variances[i] + (observed - residuals[i]) *
                                    (variances[i + 1] - variances[i]) /
                                    (residuals[i + 1] - residuals[i]) };
    }

private:
    struct prepared_rule {
        kernels::weighting weighting;
        carrier_statistics statistics;
        std::vector<kernels::stretched_point> constellation;
        residual_curve curve;
        float most_llr; //!< see carrier_model::llr_limit()
    };
    struct workspace {
        carrier_fitter fitter;
        std::vector<kernels::row> costs; //!< of one point's labels
        bit_costs decided;
    };

    const carrier_model& d_expected;
    std::vector<prepared_rule> d_rules;
    std::vector<fitted_tile> d_fitted;
    std::vector<workspace> d_workspaces;
};

} // namespace

std::unique_ptr<detection_stages> carrier_model::make_stages(std::size_t threads) const
{
    return std::make_unique<carrier_stages>(*this, threads);
}

std::unique_ptr<fit_check> carrier_model::make_fit_check() const
{
    return std::make_unique<point_fit_check>(continuous.parameters().constellation,
                                             points());
}

} // namespace gr::nfdm
