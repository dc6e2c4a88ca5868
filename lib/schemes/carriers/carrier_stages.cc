// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/carriers/carrier_stages.h"

#include "channel/channel.h"
#include "detect/point_fit_check.h"
#include "detect/rules.h"
#include "kernels/soft_bits.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

using kernels::weighting;

//! A tile takes a hundred microseconds or more, so with this many tiles each, the threads
//! synchronise about once per millisecond.
constexpr std::size_t carrier_tiles = 8;

//! A point's variance is at least this share of the white noise's, whatever training
//! found.
constexpr float least_noise_share = 0.25F;

//! Each residual has tens of degrees of freedom, so this many give their mean to a few
//! percent.
constexpr std::size_t residual_pulses = 32;

} // namespace

carrier_stages::carrier_stages(const carrier_model& expected, std::size_t threads)
    : detection_stages(
          { static_cast<std::size_t>(expected.residual_freedom()), true, carrier_tiles }),
      d_expected(expected),
      d_rules(rule_catalogue.size())
{
    require_memory(threads, carrier_fitter::rows_for(expected));
    const std::size_t labels = expected.continuous.parameters().constellation.size();
    for (std::size_t thread = 0; thread < threads; ++thread) {
        d_workspaces.push_back(
            { carrier_fitter(expected),
              std::vector<kernels::row>(labels),
              bit_costs::with_llrs(expected.points(), ceil_log2(labels)) });
    }
    d_fitted.resize(slots(threads), d_workspaces[0].fitter.blank());
}

residual_curve carrier_stages::learn_residuals() const
{
    const std::size_t samples = d_expected.sent.pulse_length();
    const known_pulses& run = d_expected.simulator.link_run();
    const std::vector<cfloat> x =
        run.count > 0
            ? std::vector(run.x.data(), run.x.data() + residual_pulses * samples)
            : d_expected.simulator.random_pulses(residual_pulses, d_expected.z()).x;
    const double highest = d_expected.critical_variance();
    carrier_fitter fitter(d_expected);
    fitted_tile fitted = fitter.blank();
    const std::array<double, 3> added{ 0, highest / 4, highest };
    residual_curve curve{};
    for (std::size_t i = 0; i < added.size(); ++i) {
        double sum = 0;
        double count = 0;
        const auto noisy = channel(d_expected.sent.grid(),
                                   d_expected.sent.polarisations(),
                                   { std::nullopt, added[i] })
                               .carry(x);
        for (std::size_t first = 0; first < residual_pulses;
             first += kernels::tile_pulses) {
            fitter.measure(&noisy[first * samples], kernels::tile_pulses);
            fitter.fit(d_expected.weighting, {}, fitted);
            for (std::size_t lane = 0; lane < kernels::tile_pulses; ++lane) {
                sum += fitted.is_usable(lane) ? fitted.residual[lane] : 0;
                count += fitted.is_usable(lane) ? 1 : 0;
            }
        }
        curve.variances[i] = added[i] - (run.count > 0 ? 0 : d_expected.link_variance());
        curve.residuals[i] = sum / std::max(count, 1.0);
        if (i > 0) { // The curve must rise, so that it can be inverted.
            curve.residuals[i] =
                std::max(curve.residuals[i],
                         curve.residuals[i - 1] + (added[i] - added[i - 1]) / 10);
        }
    }
    return curve;
}

calibration_plan carrier_stages::prepare(std::size_t rule)
{
    const rule_entry& entry = rule_catalogue[rule];
    const std::size_t bits = d_expected.sent.bits_per_pulse();
    if (entry.needs_waveforms) {
        refuse(R"(rule "{}" would need 2^{} waveforms; carriers take the other rules)",
               entry.name,
               bits);
    }
    const weighting how = entry.uses_covariance ? d_expected.weighting : weighting::equal;
    d_rules[rule] = { how,
                      d_expected.statistics(entry.uses_covariance),
                      d_expected.constellation_for(how),
                      d_expected.residuals.get([&] { return learn_residuals(); }),
                      d_expected.llr_limits.at(entry.uses_covariance ? 1 : 0).get([&] {
                          return llr_limit(d_expected, entry.uses_covariance);
                      }) };
    // The cost is chosen to calibrate each noise variance on 20000 bits, or on one batch
    // if that is more.
    return { step_nanoseconds /
                 std::max(2e4 / static_cast<double>(bits), calibration_batch + 1.0),
             {},
             d_expected.training
                 ? std::optional(d_expected.training->scale_of(entry.name))
                 : std::nullopt };
}

void carrier_stages::measure(tile& pulses, const demodulator::outputs& /*out*/)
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

noise_reading carrier_stages::read_noise(std::size_t rule, double observed) const
{
    const auto& [variances, residuals] = d_rules[rule].curve;
    const std::size_t i = observed < residuals[1] ? 0 : 1;
    return { variances[i] + (observed - residuals[i]) *
                                (variances[i + 1] - variances[i]) /
                                (residuals[i + 1] - residuals[i]) };
}

const bit_costs& carrier_stages::decide(tile& pulses, const demodulator::outputs& out)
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
            precision[lane] =
                1 / (point_variance * std::max(noise[lane] + rule.statistics.excess[n],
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
                pulses.llr_scales[lane];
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

std::unique_ptr<fit_check> carrier_stages::make_fit_check() const
{
    return std::make_unique<point_fit_check>(
        d_expected.continuous.parameters().constellation, d_expected.points());
}

} // namespace gr::nfdm
