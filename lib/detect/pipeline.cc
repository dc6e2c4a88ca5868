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
    std::size_t least =
        coordinates(models.roots, models.joint, models.polarisations).size();
    for (const auto& model : models.hypotheses) {
        least = model.mean.empty() ? least : std::min(least, model.mean.size());
    }
    return least;
}

//! An estimate is taken up at once if it has moved by more than its own scatter over its
//! first few hundred pulses.
constexpr double least_change = 0.03;
//! Smaller moves wait for a multiple of this, half of the estimator's memory, so that
//! threads need not meet after every batch.
constexpr std::size_t renewal = 16 * noise_estimator::batch;

//! The first count of pulses above `seen` at which the estimate is looked at.
std::size_t next_look(std::size_t seen)
{
    return seen < noise_estimator::batch
               ? std::size_t{ 1 } << ceil_log2(seen + 1)
               : seen + noise_estimator::batch - seen % noise_estimator::batch;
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
    blank.least_roots = static_cast<float>(d_models.gaussian().least_roots);
    d_tiles.resize(threads > 1 ? 64 * d_team.size() : 1, blank);
    d_levels.resize(d_tiles.size());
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
        d_estimated_pulses = 0;
        d_moved_at = 0;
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
    using input = decision_rule::input;
    const bool described =
        d_estimating || out.eigenvalues != nullptr || out.fit != nullptr;
    const input wanted = out.b != nullptr ? input::eigenvalues_and_b
                                          : std::max(chosen.rule->needs(),
                                                     described ? d_gaussian.rule->needs()
                                                               : input::samples);
    for (std::size_t first = 0, count = 0; first < pulses; first += count) {
        follow_level(chosen);
        count = std::min(
            { pulses - first, d_tiles.size() * kernels::tile_pulses, worth_trying() });
        d_team.for_each(
            ceil_div(count, kernels::tile_pulses),
            [&](std::size_t index, std::size_t member) {
                measured_tile& tile = d_tiles[index];
                tile.first = first + index * kernels::tile_pulses;
                tile.count = std::min(kernels::tile_pulses, first + count - tile.first);
                tile.wants_noise = d_estimating;
                tile.samples = x + tile.first * d_plan.length();
                if (wanted != input::samples) {
                    d_meters[member].measure(tile, wanted == input::eigenvalues_and_b);
                }
                decide(chosen, index, member, out);
            });
        count = d_estimating ? learn(count) : count;
    }
}

std::size_t pipeline::worth_trying() const
{
    const std::size_t seen = d_estimated_pulses;
    if (!d_estimating || !d_estimator.started()) {
        return d_estimating ? kernels::tile_pulses : SIZE_MAX;
    }
    // No more are risked than the level has held for, so at worst each is decided twice.
    return std::min(next_look(seen + (seen - d_moved_at)) - seen,
                    renewal - seen % renewal);
}

void pipeline::decide(prepared_rule& chosen,
                      std::size_t index,
                      std::size_t member,
                      const demodulator::outputs& out)
{
    const measured_tile& tile = d_tiles[index];
    decision& decided = chosen.decisions[member];
    chosen.rule->decide(tile, decided);
    d_writers[member].write(tile, decided, chosen.scale, out);
    if (!d_estimating) {
        return;
    }
    kernels::row& levels = d_levels[index];
    if (decided.has_noise) {
        for (std::size_t lane = 0; lane < tile.count; ++lane) {
            levels[lane] = decided.erased[lane] ? -1 : std::max(decided.noise[lane], 0.F);
        }
        return;
    }
    const kernels::gaussian_models& models = d_models.gaussian();
    decision& gaussian = decided.gaussian_match ? decided : d_gaussian.decisions[member];
    if (&gaussian != &decided) {
        d_gaussian.rule->decide(tile, gaussian);
    }
    kernels::expected_distance(
        models, gaussian.fields[0].costs.data(), tile.count, levels);
    for (std::size_t lane = 0; lane < tile.count; ++lane) {
        const auto& winner =
            models.hypotheses[static_cast<std::size_t>(gaussian.match.winner[lane])];
        levels[lane] =
            winner.roots > 0 && tile.found[lane] == static_cast<float>(winner.roots)
                ? std::max(levels[lane], 0.F) *
                      static_cast<float>(d_models.equivalent_level() /
                                         static_cast<double>(winner.mean.size()))
                : -1;
    }
}

//! Returns how many of the pulses are done. Those after a change of the level are decided
//! again, and so is the first that shows a level.
std::size_t pipeline::learn(std::size_t pulses)
{
    const bool started = d_estimator.started();
    for (std::size_t p = 0; p < pulses; ++p) {
        const float shown = d_levels[p / kernels::tile_pulses][p % kernels::tile_pulses];
        if (shown >= 0 && !(started && d_estimated_pulses == 0)) {
            d_estimator.observe(shown);
        }
        if (started) {
            const std::size_t look = next_look(d_estimated_pulses);
            if (++d_estimated_pulses == look && adopt_estimate()) {
                return p + 1;
            }
        } else if (d_estimator.started()) {
            adopt_estimate();
            return p;
        }
    }
    return pulses;
}

//! Returns whether the level changed.
bool pipeline::adopt_estimate()
{
    const bool linked = d_models.hypotheses().has_fixed;
    const double equivalent = d_models.equivalent_level();
    const double amplifiers = linked ? equivalent - d_models.modelled_level() : 0;
    const double variance = std::clamp(d_estimator.estimate() - amplifiers, 0.0, 1e30);
    const bool moved = std::abs(variance - d_models.level()) > least_change * equivalent;
    // On a link a new level means new Cholesky factors, which a small move is not worth.
    const bool due =
        !linked && (d_estimated_pulses < renewal || d_estimated_pulses % renewal == 0);
    if (moved || due) {
        d_models.set_level(variance);
    }
    if (moved || d_estimated_pulses < renewal) {
        d_moved_at = d_estimated_pulses;
    }
    return moved || due;
}

} // namespace gr::nfdm
