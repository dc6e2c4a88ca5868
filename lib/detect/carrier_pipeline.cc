// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/carrier_pipeline.h"

#include "detect/calibration.h"
#include "support/require.h"

namespace gr::nfdm {

using kernels::weighting;

carrier_pipeline::carrier_pipeline(const carrier_model& channel, int threads)
    : d_channel(channel),
      d_team(threads),
      d_freedom(std::max(
          2 * (static_cast<double>(channel.plan.mu.size()) -
               channel.oversampling * static_cast<double>(channel.continuous.count())),
          1.0)),
      d_estimator(static_cast<std::size_t>(d_freedom)),
      d_link_variance(channel.link_variance())
{
    const std::size_t carriers = channel.continuous.count();
    const std::size_t bits = channel.sent.bits_per_pulse();
    const std::size_t values = 2 * channel.plan.mu.size();
    const bool full = channel.weighting == weighting::by_covariance;
    const std::size_t scratch = std::max(channel.plan.scratch_rows(full),
                                         channel.shapes.scratch_rows(channel.weighting));
    const std::size_t covariance = full ? values * (values + 1) / 2 : 0;
    if (d_team.size() * (scratch + covariance) * sizeof(kernels::row) > std::size_t{ 1 }
                                                                            << 30U) {
        refuse("{} threads on these carriers would pass the limit of 1 GiB of scratch "
               "memory",
               threads);
    }
    d_tiles.resize(threads > 1 ? 8 * d_team.size() : 1,
                   { 0, 0, std::vector<kernels::point_rows>(carriers) });
    const decision blank{ std::vector(carriers, decision::field(bits / carriers)),
                          kernels::best_match({}) };
    d_rooms.resize(
        d_team.size(),
        { std::vector<kernels::row>(scratch),
          { std::vector<kernels::row>(values), std::vector<kernels::row>(covariance) },
          blank,
          bit_writer(bits),
          std::vector<cfloat>(blank.fields[0].costs.size()) });
}

void carrier_pipeline::set_noise_variance(std::optional<double> variance)
{
    if (variance || !d_estimating) {
        d_estimator.restart();
        d_level = variance.value_or(0);
    }
    d_estimating = !variance;
}

void carrier_pipeline::run(const prepared_rule& rule,
                           const cfloat* x,
                           std::size_t pulses,
                           const demodulator::outputs& out)
{
    for (std::size_t first = 0; first < pulses;
         first += d_tiles.size() * kernels::tile_pulses) {
        const std::size_t tiles =
            std::min(d_tiles.size(), ceil_div(pulses - first, kernels::tile_pulses));
        d_team.for_each(tiles, [&](std::size_t index, std::size_t member) {
            tile& t = d_tiles[index];
            t.first = first + index * kernels::tile_pulses;
            t.count = std::min(kernels::tile_pulses, pulses - t.first);
            fit(rule, x + t.first * d_channel.plan.samples, t, d_rooms[member]);
        });
        for (std::size_t index = 0; index < tiles; ++index) {
            follow_level(rule, d_tiles[index]);
        }
        d_team.for_each(tiles, [&](std::size_t index, std::size_t member) {
            decide(rule, d_tiles[index], d_rooms[member], out);
        });
        for (std::size_t i = 0;
             i < std::min(pulses - first, tiles * kernels::tile_pulses) &&
             d_record.pulses < recorded_pulses;
             ++i) {
            const fit_record& one =
                d_tiles[i / kernels::tile_pulses].fits[i % kernels::tile_pulses];
            d_record = { d_record.pulses + one.pulses,
                         d_record.error + one.error,
                         d_record.expected + one.expected,
                         d_record.power + one.power,
                         d_record.residual + one.residual };
        }
    }
}

void carrier_pipeline::fit(const prepared_rule& rule,
                           const cfloat* x,
                           tile& t,
                           workspace& room) const
{
    // The level is that under the best weights, whatever the rule.
    const bool twice = d_estimating && rule.weighting != d_channel.weighting;
    const weighting best = twice ? d_channel.weighting : rule.weighting;
    kernels::measure_continuous(d_channel.plan,
                                x,
                                t.count,
                                best == weighting::by_covariance,
                                room.scratch.data(),
                                room.spectrum);
    t.usable = room.spectrum.usable;
    kernels::fit_carriers(d_channel.shapes,
                          room.spectrum,
                          best,
                          t.count,
                          room.scratch.data(),
                          t.points.data(),
                          t.residual);
    if (kernels::row unused{}; twice) {
        kernels::fit_carriers(d_channel.shapes,
                              room.spectrum,
                              rule.weighting,
                              t.count,
                              room.scratch.data(),
                              t.points.data(),
                              unused);
    }
}

void carrier_pipeline::follow_level(const prepared_rule& rule, tile& t)
{
    for (std::size_t lane = 0; lane < t.count; ++lane) {
        t.residual[lane] /= static_cast<float>(d_freedom * d_channel.value_variance());
        if (d_estimating && t.usable[lane] != 0 &&
            d_estimator.observe(t.residual[lane])) {
            d_level = std::clamp(rule.level_of(d_estimator.estimate()), 0.0, 1e30);
        }
        const double noise = d_level + std::max(d_link_variance, d_channel.floor());
        t.precision[lane] = static_cast<float>(
            1 / (noise * d_channel.value_variance() * d_channel.oversampling));
        t.llr_scales[lane] = scale_at(rule.scales, noise);
    }
}

void carrier_pipeline::decide(const prepared_rule& rule,
                              tile& t,
                              workspace& room,
                              const demodulator::outputs& out) const
{
    const cvector& constellation = d_channel.continuous.parameters().constellation;
    const std::size_t carriers = t.points.size();
    const double share = 1 / static_cast<double>(carriers);
    kernels::row distance{};
    t.fits = {};
    for (std::size_t n = 0; n < carriers; ++n) {
        const kernels::point_rows& seen = t.points[n];
        decision::field& field = room.decided.fields[n];
        std::transform(constellation.begin(),
                       constellation.end(),
                       room.constellation.begin(),
                       [&](cdouble point) { return cfloat(point) * rule.gains[n]; });
        kernels::constellation_costs(seen,
                                     t.precision,
                                     room.constellation.data(),
                                     constellation.size(),
                                     t.count,
                                     field.costs.data(),
                                     field.best);
        const cfloat undo = 1.F / rule.gains[n];
        for (std::size_t lane = 0; lane < t.count; ++lane) {
            const auto best = static_cast<std::size_t>(field.best[lane]);
            const cfloat point = cfloat(seen.re[lane], seen.im[lane]) * undo;
            t.usable[lane] = is_finite(point) ? t.usable[lane] : 0;
            distance[lane] += field.costs[best][lane] * t.llr_scales[lane];
            t.fits[lane].error += share * std::norm(cdouble(point) - constellation[best]);
            t.fits[lane].expected += share *
                                     (seen.re_variance[lane] + seen.im_variance[lane]) /
                                     (t.precision[lane] * t.llr_scales[lane]);
            t.fits[lane].power += share * std::norm(point);
            if (out.points != nullptr) {
                out.points[(t.first + lane) * carriers + n] = point;
            }
        }
    }
    for (std::size_t lane = 0; lane < t.count; ++lane) {
        const bool erased = room.decided.erased[lane] = t.usable[lane] == 0;
        t.fits[lane].pulses = 1;
        t.fits[lane].residual = t.residual[lane];
        t.fits[lane] = erased ? fit_record() : t.fits[lane];
        if (out.fit != nullptr) {
            out.fit[t.first + lane] = erased ? 0 : distance[lane];
        }
        if (out.points != nullptr && erased) {
            std::fill_n(out.points + (t.first + lane) * carriers, carriers, cfloat());
        }
    }
    room.writer.write(room.decided, t.first, t.llr_scales, t.count, out);
}

} // namespace gr::nfdm
