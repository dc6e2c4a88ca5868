// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/filter.h"
#include "schemes/solitons/decision_rule.h"
#include "schemes/solitons/waveforms.h"

#include <algorithm>

namespace gr::nfdm {

/*!
 * Refines the decision on one pulse by synthesising the likeliest candidates and
 * correlating each with the samples. It is used for alphabets that have too many labels
 * for a bank of waveforms. Each thread has its own instance.
 */
class short_list
{
public:
    //! The most symbols that are tried. If b is decided separately, each symbol needs a
    //! search among its constellation points, so the lower limit applies.
    static constexpr std::size_t listed_symbols = 32;
    static constexpr std::size_t searched_symbols = 4;
    static constexpr int search_rounds = 4;

    short_list(const noise_models& models, const waveforms& pulses)
        : d_models(&models),
          d_waveforms(&pulses),
          d_pulse(models.hypotheses().length()),
          d_list(models.hypotheses().all.size()),
          d_costs{ std::vector<double>(d_list.size()) },
          d_match(models.gaussian())
    {
        const label_layout& layout = models.hypotheses().layout;
        for (std::size_t k = 0; models.hypotheses().free_b() && k < layout.amplitudes();
             ++k) {
            d_costs.emplace_back(layout.log_factors(k).size());
            auto& of_point = d_neighbours.emplace_back();
            for (std::size_t label = 0; label < d_costs.back().size(); ++label) {
                of_point.push_back(layout.neighbours(k, label));
            }
        }
    }

    /*!
     * Replaces the costs of one pulse of the tile. Values that were not tried keep a cost
     * well above the best.
     * \param margin a symbol is tried only if its cost is within this of the best
     */
    void refine(const measured_tile& tile, std::size_t lane, float margin, decision& out)
    {
        const float limit = out.fields[0].least_cost(lane) + margin;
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
                search_points(entry->second, lane, margin, out);
            } else {
                weigh(entry->second, {});
            }
        }
        if (!(std::abs(d_best) < 1e30)) {
            return; // the samples are not finite
        }

        // A value that was not tried gets at least this cost, which corresponds to an LLR
        // of 16.
        constexpr float unlisted = 32;
        for (std::size_t f = 0; f < out.fields.size(); ++f) {
            decision::field& field = out.fields[f];
            const float before = field.least_cost(lane);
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

private:
    static constexpr double unknown = 1e300;
    using point_labels = std::array<std::uint8_t, kernels::max_roots>;

    double weigh(std::size_t hypothesis, const point_labels& points)
    {
        d_waveforms->make(hypothesis, points.data(), d_pulse.data());
        const double energy =
            kernels::overlap(d_pulse.data(), d_pulse.data(), d_pulse.size()).real();
        const cdouble overlap =
            kernels::overlap(d_pulse.data(), d_samples, d_pulse.size());
        // A pulse with many bits has a high SNR, so ln I0(x) is approximated by x.
        const double along = d_models->hypotheses().steady_phase
                                 ? overlap.real()
                                 : std::sqrt(std::norm(overlap));
        const double cost = 2 * (energy - 2 * along) / d_models->sample_noise();
        for (std::size_t f = 0; f < d_costs.size(); ++f) {
            double& least = d_costs[f][f == 0 ? hypothesis : points[f - 1]];
            least = std::min(least, cost);
        }
        if (cost < d_best) {
            d_best = cost;
            d_present = along > energy / 2 && along < 2 * energy;
        }
        return cost;
    }

    //! Searches the constellation points by coordinate descent. It starts from the hard
    //! decisions, and moves one point to a neighbour at a time.
    void search_points(std::size_t hypothesis,
                       std::size_t lane,
                       float margin,
                       const decision& first)
    {
        const unsigned psk = d_models->hypotheses().free_phases();
        point_labels labels{};
        for (std::size_t k = 0; k < d_neighbours.size(); ++k) {
            labels[k] = psk > 1
                            ? gray_code(std::lround(d_match.phase_cycles[k][lane] *
                                                    static_cast<float>(psk)) %
                                        psk)
                            : static_cast<std::uint32_t>(d_match.points[k].ring[lane]);
        }
        const bool leads = first.fields[0].best[lane] == static_cast<float>(hypothesis);
        double here = weigh(hypothesis, labels);
        bool moved = true;
        for (int round = 0; moved && round < search_rounds; ++round) {
            moved = false;
            for (std::size_t k = 0; k < d_neighbours.size(); ++k) {
                const std::vector<kernels::row>& costs = first.fields[k + 1].costs;
                const std::uint8_t start = labels[k];
                std::uint8_t best = start;
                for (const std::uint8_t label : d_neighbours[k][start]) {
                    if (leads && round == 0 &&
                        costs[label][lane] - costs[start][lane] > 2 * margin) {
                        continue;
                    }
                    labels[k] = label;
                    if (const double there = weigh(hypothesis, labels); there < here) {
                        here = there;
                        best = label;
                        moved = true;
                    }
                }
                labels[k] = best;
            }
        }
    }

    const noise_models* d_models;
    const waveforms* d_waveforms;
    std::vector<cfloat> d_pulse;
    std::vector<std::pair<float, std::uint32_t>> d_list; //!< costs and hypotheses
    //! The least cost found for each value of each field.
    std::vector<std::vector<double>> d_costs;
    kernels::best_match d_match;
    //! The labels of the neighbours of each constellation point of each b.
    std::vector<std::vector<std::vector<std::uint8_t>>> d_neighbours;
    const cfloat* d_samples = nullptr;
    double d_best = 0;
    //! Whether the samples contain the best waveform at half to twice its amplitude.
    bool d_present = false;
};

} // namespace gr::nfdm
