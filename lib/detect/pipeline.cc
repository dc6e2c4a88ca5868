// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/pipeline.h"

#include "detect/calibration.h"
#include "detect/search_plan.h"
#include "support/require.h"

#include <algorithm>
#include <utility>

namespace gr::nfdm {
namespace {

std::size_t least_freedom(const kernels::gaussian_models& models)
{
    std::size_t least = coordinates(models.roots, models.joint).size();
    for (const auto& model : models.hypotheses) {
        least = model.mean.empty() ? least : std::min(least, model.mean.size());
    }
    return least;
}

} // namespace

pipeline::pipeline(const channel_model& channel, int threads)
    : d_team(threads),
      d_plan(plan_search(channel.symbols)),
      d_models(channel, false),
      d_context{ channel, d_models },
      d_gaussian(prepare(rule_index("gaussian"))),
      d_estimator(least_freedom(d_models.gaussian()))
{
    if (d_team.size() * d_plan.scratch_rows() * sizeof(kernels::row) > std::size_t{ 1 }
                                                                           << 30U) {
        refuse("{} threads on pulses of {} samples would pass the limit of 1 GiB of "
               "scratch memory",
               threads,
               d_plan.samples);
    }
    measured_tile blank;
    blank.roots.resize(d_plan.roots);
    blank.least_roots = static_cast<float>(d_plan.roots);
    for (const symbol& s : channel.symbols.symbols()) {
        blank.least_roots = std::min(blank.least_roots, static_cast<float>(s.b.size()));
    }
    d_tiles.resize(threads > 1 ? 64 * d_team.size() : 1, blank);
    for (std::size_t member = 0; member < d_team.size(); ++member) {
        d_meters.emplace_back(d_plan);
        d_writers.emplace_back(d_context);
    }
}

pipeline::prepared_rule pipeline::prepare(std::size_t rule) const
{
    prepared_rule made{ make_rule(rule, d_context), {} };
    made.decisions.resize(d_team.size(), made.rule->blank());
    return made;
}

void pipeline::set_noise_variance(std::optional<double> variance)
{
    if (variance || !d_estimating) {
        d_estimator.restart();
        d_models.set_level(variance.value_or(0));
    }
    d_estimating = !variance;
}

void pipeline::follow_level(prepared_rule& chosen) const
{
    if (std::exchange(chosen.level, level()) == level()) {
        return;
    }
    chosen.rule->follow_level();
    chosen.scale = scale_at(chosen.scales, d_models.sample_noise());
}

void pipeline::run(prepared_rule& chosen,
                   const cfloat* x,
                   std::size_t pulses,
                   const demodulator::outputs& out)
{
    follow_level(chosen);
    using input = decision_rule::input;
    const bool described =
        d_estimating || out.eigenvalues != nullptr || out.fit != nullptr;
    const input wanted = out.b != nullptr ? input::eigenvalues_and_b
                                          : std::max(chosen.rule->needs(),
                                                     described ? d_gaussian.rule->needs()
                                                               : input::samples);
    for (std::size_t first = 0; first < pulses;
         first += d_tiles.size() * kernels::tile_pulses) {
        const std::size_t tiles =
            std::min(d_tiles.size(), ceil_div(pulses - first, kernels::tile_pulses));
        d_team.for_each(tiles, [&](std::size_t index, std::size_t member) {
            measured_tile& tile = d_tiles[index];
            tile.first = first + index * kernels::tile_pulses;
            tile.count = std::min(kernels::tile_pulses, pulses - tile.first);
            tile.wants_noise = d_estimating;
            tile.samples = x + tile.first * d_plan.samples;
            if (wanted != input::samples) {
                d_meters[member].measure(tile, wanted == input::eigenvalues_and_b);
            }
            if (!d_estimating) {
                chosen.rule->decide(tile, chosen.decisions[member]);
                d_writers[member].write(
                    tile, chosen.decisions[member], chosen.scale, 0, tile.count, out);
            }
        });
        for (std::size_t index = 0; d_estimating && index < tiles; ++index) {
            decide_and_learn(chosen, d_tiles[index], out);
        }
    }
}

//! Each pulse is decided at the level learnt from those before it; the first, from
//! itself.
void pipeline::decide_and_learn(prepared_rule& chosen,
                                const measured_tile& tile,
                                const demodulator::outputs& out)
{
    const kernels::gaussian_models& models = d_models.gaussian();
    decision& decided = chosen.decisions[0];
    decision& gaussian = decided.gaussian_match ? decided : d_gaussian.decisions[0];
    for (std::size_t from = 0, seen = 0; from < tile.count;) {
        chosen.rule->decide(tile, decided);
        kernels::row distance{};
        if (!decided.has_noise) {
            if (&gaussian != &decided) {
                d_gaussian.rule->decide(tile, gaussian);
            }
            kernels::expected_distance(
                models, gaussian.fields[0].costs.data(), tile.count, distance);
        }
        const bool first = !d_estimator.started();
        bool changed = false;
        for (; seen < tile.count && !changed; ++seen) {
            if (decided.has_noise) {
                changed =
                    !decided.erased[seen] && d_estimator.observe(decided.noise[seen]);
                continue;
            }
            const auto& winner =
                models.hypotheses[static_cast<std::size_t>(gaussian.match.winner[seen])];
            changed = winner.roots > 0 &&
                      tile.found[seen] == static_cast<float>(winner.roots) &&
                      d_estimator.observe(distance[seen] /
                                          static_cast<double>(winner.mean.size()) *
                                          d_models.equivalent_level());
        }
        const std::size_t to = changed && first ? seen - 1 : seen;
        d_writers[0].write(tile, decided, chosen.scale, from, to, out);
        if (changed) {
            adopt_estimate();
            follow_level(chosen);
        }
        from = to;
    }
}

void pipeline::adopt_estimate()
{
    // On a link a new level means new Cholesky factors. They are not worth a change that
    // is within the estimate's own scatter over its first few hundred pulses.
    constexpr double least_change = 0.03;
    const double equivalent = d_models.equivalent_level();
    const double amplifiers =
        d_models.hypotheses().has_fixed ? equivalent - d_models.level() : 0;
    const double variance = std::clamp(d_estimator.estimate() - amplifiers, 0.0, 1e30);
    if (!d_models.hypotheses().has_fixed ||
        std::abs(variance - d_models.level()) > least_change * equivalent) {
        d_models.set_level(variance);
    }
}

} // namespace gr::nfdm
