// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/short_list.h"

#include "kernels/filter.h"

#include <algorithm>

namespace gr::nfdm {
namespace {
constexpr double unknown = 1e300;
} // namespace

short_list::short_list(const noise_models& models, const waveforms& pulses)
    : d_models(&models),
      d_waveforms(&pulses),
      d_pulse(models.hypotheses().centred.samples()),
      d_list(models.hypotheses().all.size()),
      d_costs{ std::vector<double>(d_list.size()) },
      d_match(models.gaussian().roots)
{
    if (const unsigned order = models.hypotheses().free_phases; order > 1) {
        d_costs.resize(1 + models.gaussian().roots, std::vector<double>(order));
    }
}

double short_list::weigh(std::size_t hypothesis, const phase_labels& phases)
{
    d_waveforms->make(hypothesis, phases.data(), d_pulse.data());
    const double energy =
        kernels::overlap(d_pulse.data(), d_pulse.data(), d_pulse.size()).real();
    const cdouble overlap = kernels::overlap(d_pulse.data(), d_samples, d_pulse.size());
    // A pulse of many bits is far above the noise, where ln I0(x) is x.
    const double along = d_models->hypotheses().steady_phase
                             ? overlap.real()
                             : std::sqrt(std::norm(overlap));
    const double cost = 2 * (energy - 2 * along) / d_models->sample_noise();
    for (std::size_t f = 0; f < d_costs.size(); ++f) {
        double& least = d_costs[f][f == 0 ? hypothesis : phases[f - 1]];
        least = std::min(least, cost);
    }
    if (cost < d_best) {
        d_best = cost;
        d_present = along > energy / 2 && along < 2 * energy;
    }
    return cost;
}

//! Descends from the sliced phases, by one step of one phase at a time.
void short_list::search_phases(std::size_t hypothesis, std::size_t lane, float margin)
{
    const label_layout& layout = d_models->hypotheses().layout;
    const auto order = static_cast<float>(d_models->hypotheses().free_phases);
    std::array<long, kernels::max_roots> steps{};
    phase_labels labels{};
    for (std::size_t k = 0; k < layout.roots(); ++k) {
        steps[k] = std::lround(d_match.phase_turns[k][lane] * order);
        labels[k] = layout.label_at(steps[k]);
    }
    double here = weigh(hypothesis, labels);
    bool moved = true;
    for (int round = 0; moved && round < search_rounds; ++round) {
        moved = false;
        for (std::size_t k = 0; k < layout.roots(); ++k) {
            for (const long direction : { -1, 1 }) {
                const float turns = d_match.phase_turns[k][lane] -
                                    static_cast<float>(steps[k] + direction) / order;
                if (round == 0 &&
                    turns * turns * d_match.phase_precision[k][lane] > 2 * margin) {
                    continue;
                }
                labels[k] = layout.label_at(steps[k] + direction);
                if (const double there = weigh(hypothesis, labels); there < here) {
                    here = there;
                    steps[k] += direction;
                    moved = true;
                    break;
                }
            }
            labels[k] = layout.label_at(steps[k]);
        }
    }
}

void short_list::refine(const measured_tile& tile,
                        std::size_t lane,
                        float margin,
                        decision& out)
{
    const auto best_of = [lane](const decision::field& field) {
        return field.costs[static_cast<std::size_t>(field.best[lane])][lane];
    };
    const float limit = best_of(out.fields[0]) + margin;
    auto end = d_list.begin();
    for (std::uint32_t h = 0; h < d_list.size(); ++h) {
        *end = { out.fields[0].costs[h][lane], h };
        end += end->first <= limit ? 1 : 0;
    }
    const bool searching = d_costs.size() > 1;
    const auto most =
        static_cast<std::ptrdiff_t>(searching ? searched_symbols : listed_symbols);
    if (end - d_list.begin() > most) {
        std::nth_element(d_list.begin(), d_list.begin() + most, end);
        end = d_list.begin() + most;
    }

    d_samples = tile.samples + lane * d_pulse.size();
    d_best = unknown;
    for (auto& field : d_costs) {
        std::fill(field.begin(), field.end(), unknown);
    }
    for (auto entry = d_list.begin(); entry != end; ++entry) {
        if (searching) {
            kernels::row imposed{};
            imposed.fill(static_cast<float>(entry->second));
            kernels::match_hypotheses(d_models->gaussian(),
                                      tile.roots.data(),
                                      lane + 1,
                                      &imposed,
                                      nullptr,
                                      d_match);
            search_phases(entry->second, lane, margin);
        } else {
            weigh(entry->second, {});
        }
    }
    if (!(std::abs(d_best) < 1e30)) {
        return; // the samples are not finite
    }

    // A label that was not worth listing is at least as unlikely as an LLR of 16 says.
    constexpr float unlisted = 32;
    for (std::size_t f = 0; f < out.fields.size(); ++f) {
        decision::field& field = out.fields[f];
        const float before = best_of(field);
        for (std::size_t value = 0; value < field.costs.size(); ++value) {
            float& cost = field.costs[value][lane];
            const double seen = d_costs[f][value];
            cost = seen < unknown ? static_cast<float>(std::min(seen - d_best, 1e30))
                                  : std::max(cost - before, unlisted);
            field.best[lane] =
                seen == d_best ? static_cast<float>(value) : field.best[lane];
        }
    }
    out.erased[lane] = out.erased[lane] && !d_present;
}

} // namespace gr::nfdm
