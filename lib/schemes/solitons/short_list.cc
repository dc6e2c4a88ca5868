// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/short_list.h"

#include "kernels/filter.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr float untried = 3e38F;
//! A value that was not tried gets at least this cost, which corresponds to an LLR of 16.
constexpr float unlisted = 32;
//! The search among the points seldom lowers a symbol's cost by more than this. Giving up
//! beyond it costs `fast` about 0.1% of its GMI near its threshold.
constexpr float usual_descent = 16;

} // namespace

short_list::short_list(const noise_models& models,
                       const waveforms& pulses,
                       const std::vector<decision::field>& fields)
    : d_models(&models),
      d_waveforms(&pulses),
      d_waveform(models.hypotheses().length()),
      d_list(models.hypotheses().all.size()),
      d_match(models.gaussian())
{
    const label_layout& layout = models.hypotheses().layout;
    for (std::size_t k = 0; models.hypotheses().free_b() && k < layout.amplitudes();
         ++k) {
        auto& of_point = d_neighbours.emplace_back();
        for (std::size_t label = 0; label < layout.log_factors(k).size(); ++label) {
            of_point.push_back(layout.neighbours(k, label));
        }
        std::size_t shift = layout.point_bits(k);
        do {
            const decision::field& field = fields[d_fields.size() + 1];
            d_fields.push_back({ k, shift -= field.bits, field.costs.size() - 1 });
        } while (shift > 0);
    }
    for (const decision::field& field : fields) {
        d_costs.push_back(field.costs);
    }
}

std::size_t short_list::value_in(std::size_t field, const candidate& one) const
{
    if (field == 0) {
        return one.hypothesis;
    }
    const point_field& own = d_fields[field - 1];
    return (one.points[own.amplitude] >> own.shift) & own.mask;
}

void short_list::refine(const measured_tile& tile,
                        const kernels::row& margins,
                        decision& out)
{
    std::size_t count = 0;
    std::size_t ranks = 0;
    for (std::size_t lane = 0; lane < tile.count; ++lane) {
        if (margins[lane] > 0) {
            pulse& own = d_pulses[count++];
            own.lane = lane;
            own.samples = tile.samples + lane * d_waveform.size();
            own.margin = margins[lane];
            own.rounds = tile.hasty ? 1 : search_rounds;
            own.origin.reset();
            own.least = untried;
            list_symbols(own, out.fields[0]);
            ranks = std::max(ranks, own.listed);
        }
    }
    if (ranks == 0) {
        return;
    }
    for (std::vector<kernels::row>& field : d_costs) {
        std::fill(field.front().begin(), field.front().end(), untried);
        std::fill(field.begin(), field.end(), field.front());
    }
    for (std::size_t rank = 0; rank < ranks; ++rank) {
        if (!d_fields.empty()) { // The search starts from the points that b suggests.
            kernels::row imposed{};
            for (std::size_t p = 0; p < count; ++p) {
                imposed[d_pulses[p].lane] = static_cast<float>(d_pulses[p].symbols[rank]);
            }
            kernels::match_hypotheses(d_models->gaussian(),
                                      tile.roots.data(),
                                      tile.count,
                                      &imposed,
                                      nullptr,
                                      d_match);
        }
        for (std::size_t p = 0; p < count; ++p) {
            if (rank < d_pulses[p].listed) {
                search_points(d_pulses[p], rank, out);
            }
        }
    }
    replace_costs(count, out);
}

void short_list::list_symbols(pulse& own, const decision::field& symbols)
{
    const float limit = symbols.least_cost(own.lane) + own.margin;
    auto end = d_list.begin();
    for (std::uint32_t h = 0; h < d_list.size(); ++h) {
        *end = { symbols.costs[h][own.lane], h };
        end += end->first <= limit ? 1 : 0;
    }
    own.listed = std::min<std::size_t>(
        end - d_list.begin(), d_fields.empty() ? listed_symbols : searched_symbols);
    const auto last = d_list.begin() + static_cast<std::ptrdiff_t>(own.listed);
    std::partial_sort(d_list.begin(), last, end);
    std::transform(d_list.begin(), last, own.symbols.begin(), [](const auto& entry) {
        return entry.second;
    });
}

float short_list::weigh(pulse& own, const candidate& one)
{
    const cfloat* made = d_waveform.data();
    d_waveforms->make(one.hypothesis, one.points.data(), d_waveform.data());
    const double energy = kernels::overlap(made, made, d_waveform.size()).real();
    const cdouble overlap = kernels::overlap(made, own.samples, d_waveform.size());
    // A pulse with many bits has a high SNR, so ln I0(x) is approximated by x.
    const double along = d_models->hypotheses().steady_phase
                             ? overlap.real()
                             : std::sqrt(std::norm(overlap));
    const double whole = 2 * (energy - 2 * along) / d_models->sample_noise();
    if (!(std::abs(whole) < 1e30)) {
        return untried; // the samples are not finite
    }
    own.origin = own.origin.value_or(whole);
    const auto cost = static_cast<float>(whole - *own.origin);
    for (std::size_t f = 0; f < d_costs.size(); ++f) {
        float& least = d_costs[f][value_in(f, one)][own.lane];
        least = std::min(least, cost);
    }
    if (cost < own.least) {
        own.least = cost;
        own.best = one;
        own.present = along > energy / 2 && along < 2 * energy;
    }
    return cost;
}

//! Searches the constellation points under one symbol by coordinate descent. It starts
//! from the hard decisions, and moves one point to a neighbour at a time.
void short_list::search_points(pulse& own, std::size_t rank, const decision& first)
{
    const std::size_t amplitudes = d_neighbours.size();
    const unsigned psk = d_models->hypotheses().free_phases();
    candidate one{ own.symbols[rank], {} };
    for (std::size_t k = 0; k < amplitudes; ++k) {
        one.points[k] =
            psk > 1 ? gray_code(std::lround(d_match.phase_cycles[k][own.lane] *
                                            static_cast<float>(psk)) %
                                psk)
                    : static_cast<std::uint32_t>(
                          d_match.points[k].ring[own.lane] *
                              static_cast<float>(d_match.points[k].phase_costs.size()) +
                          d_match.points[k].phase[own.lane]);
    }
    const auto first_cost = [&] {
        float sum = 0;
        for (std::size_t f = 1; f < first.fields.size(); ++f) {
            sum += first.fields[f].costs[value_in(f, one)][own.lane];
        }
        return sum;
    };
    float here = weigh(own, one);
    if (here > own.least + own.margin + usual_descent) {
        return;
    }
    // The search ends when every point has been tried since the last move.
    for (std::size_t step = 0, end = amplitudes;
         step < std::min(end, own.rounds * amplitudes);
         ++step) {
        std::uint8_t& point = one.points[step % amplitudes];
        const bool pruned = rank == 0 && step < amplitudes;
        const float limit = pruned ? first_cost() + own.margin : 0;
        std::uint8_t best = point;
        for (const std::uint8_t label : d_neighbours[step % amplitudes][best]) {
            point = label;
            if (pruned && first_cost() > limit) {
                continue;
            }
            if (const float there = weigh(own, one); there < here) {
                here = there;
                best = label;
                end = step + 1 + amplitudes;
            }
        }
        point = best;
    }
}

void short_list::replace_costs(std::size_t count, decision& out) const
{
    kernels::row least{};
    least.fill(untried);
    for (std::size_t p = 0; p < count; ++p) {
        least[d_pulses[p].lane] = d_pulses[p].least;
    }
    for (std::size_t f = 0; f < out.fields.size(); ++f) {
        decision::field& field = out.fields[f];
        kernels::row before{};
        for (std::size_t p = 0; p < count; ++p) {
            if (const pulse& own = d_pulses[p]; own.origin) {
                before[own.lane] = field.least_cost(own.lane);
                field.best[own.lane] = static_cast<float>(value_in(f, own.best));
                out.erased[own.lane] = out.erased[own.lane] && !own.present;
            }
        }
        for (std::size_t value = 0; value < field.costs.size(); ++value) {
            const kernels::row seen = d_costs[f][value];
            kernels::row costs = field.costs[value];
            for (std::size_t lane = 0; lane < costs.size(); ++lane) {
                const float kept = std::max(costs[lane] - before[lane], unlisted);
                const float found = seen[lane] - least[lane];
                const float cost = seen[lane] < untried ? found : kept;
                costs[lane] = least[lane] < untried ? cost : costs[lane];
            }
            field.costs[value] = costs;
        }
    }
    out.match.winner = out.fields[0].best;
}

} // namespace gr::nfdm
