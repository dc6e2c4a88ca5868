// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/joint_rule.h"

#include "dsp/in_band_power.h"
#include "schemes/solitons/decimation.h"

#include <boost/math/distributions/chi_squared.hpp>

#include <algorithm>

namespace gr::nfdm {
joint_rule::joint_rule(const rule_context& context)
    : d_noise_source(context.models),
      d_models(context.channel, true, noise_models::point_fields::whole),
      d_first(d_models.hypotheses(), d_models.gaussian()),
      d_waveforms(d_models.hypotheses()),
      d_cheap(d_waveforms.bank().pulses.rows() > 0 &&
              d_waveforms.bank().pulses.rows() <=
                  cheap_labels * d_models.gaussian().roots),
      d_poor_fit(
          static_cast<float>(quantile(boost::math::chi_squared(static_cast<double>(
                                          d_models.hypotheses().layout.order().size())),
                                      poor_fit_quantile))),
      d_least_noise(least_noise_for_samples(context.channel, d_models.hypotheses()))
{
    if (d_cheap) {
        d_decimated =
            decimated_bank(d_waveforms.bank(), d_models.gaussian().polarisations);
    }
}

decision_rule::input joint_rule::needs() const
{
    return d_cheap && d_least_noise == 0 ? input::samples : input::eigenvalues_and_b;
}

decision joint_rule::blank() const
{
    decision made = d_first.blank();
    if (const std::size_t labels = d_waveforms.bank().pulses.rows(); labels > 0) {
        made.scratch = kernels::bank_match(labels);
    } else {
        made.scratch = short_list(d_models, d_waveforms);
    }
    return made;
}

double joint_rule::calibration_cost() const
{
    const auto& bank = d_waveforms.bank().pulses;
    const double refining = bank.rows() > 0
                                ? static_cast<double>(bank.rows() * bank.cols()) / 32
                                : 8 * d_first.calibration_cost();
    return d_cheap && !d_models.has_fixed() ? 0 : d_first.calibration_cost() + refining;
}

void joint_rule::decide(const measured_tile& tile, decision& out) const
{
    out.has_noise = false;
    const bool refining = d_models.sample_noise() >= d_least_noise;
    lanes doubtful{};
    if (refining && d_cheap) {
        doubtful.fill(true);
        refine_by_bank(tile, doubtful, out);
        if (tile.wants_noise) {
            measure_noise(tile, out);
        }
        return;
    }
    d_first.decide(tile, out);
    out.fields[0].run_costs = nullptr; // refinement would leave them out of date
    if (!refining) {
        return;
    }

    std::array<std::uint32_t, kernels::tile_pulses> close{};
    for (const decision::field& field : out.fields) {
        kernels::row limit{};
        for (std::size_t lane = 0; lane < tile.count; ++lane) {
            limit[lane] =
                field.costs[static_cast<std::size_t>(field.best[lane])][lane] + margin;
        }
        for (const kernels::row& costs : field.costs) {
            for (std::size_t lane = 0; lane < kernels::tile_pulses; ++lane) {
                close[lane] += costs[lane] < limit[lane] ? 1 : 0;
            }
        }
    }
    auto* list = std::any_cast<short_list>(&out.scratch);
    for (std::size_t lane = 0; lane < tile.count; ++lane) {
        const auto& winner =
            d_models.gaussian()
                .hypotheses[static_cast<std::size_t>(out.match.winner[lane])];
        const bool poor = out.match.distance[lane] > d_poor_fit ||
                          tile.found[lane] != static_cast<float>(winner.roots);
        doubtful[lane] = poor || close[lane] > out.fields.size();
        if (doubtful[lane] && list != nullptr) {
            list->refine(tile, lane, poor ? 1e30F : margin, out);
            out.match.winner[lane] = out.fields[0].best[lane];
        }
    }
    if (list == nullptr && std::count(doubtful.begin(), doubtful.end(), true) > 0) {
        refine_by_bank(tile, doubtful, out);
    }
}

void joint_rule::refine_by_bank(const measured_tile& tile,
                                const lanes& doubtful,
                                decision& out) const
{
    auto& seen = *std::any_cast<kernels::bank_match>(&out.scratch);
    kernels::match_waveforms(
        tile.decimating && d_decimated.decimation > 1 ? d_decimated : d_waveforms.bank(),
        tile.samples,
        tile.count,
        d_models.sample_noise(),
        d_models.hypotheses().steady_phase,
        seen);
    std::size_t later_bits = d_models.hypotheses().layout.bits();
    for (decision::field& field : out.fields) {
        later_bits -= field.bits;
        const auto value_in = [&](std::size_t label) {
            return (label >> later_bits) & (field.costs.size() - 1);
        };
        // The cost of a field's value is the least cost of any label that contains it.
        auto& least = seen.quadrature;
        for (std::size_t label = 0; label < seen.costs.size(); ++label) {
            kernels::row& so_far = least[value_in(label)];
            const bool first = label == value_in(label) << later_bits;
            std::transform(seen.costs[label].begin(),
                           seen.costs[label].end(),
                           so_far.begin(),
                           so_far.begin(),
                           [first](float cost, float before) {
                               return first ? cost : std::min(cost, before);
                           });
        }
        for (std::size_t value = 0; value < field.costs.size(); ++value) {
            for (std::size_t lane = 0; lane < kernels::tile_pulses; ++lane) {
                field.costs[value][lane] =
                    doubtful[lane] ? least[value][lane] : field.costs[value][lane];
            }
        }
        for (std::size_t lane = 0; lane < tile.count; ++lane) {
            field.best[lane] =
                doubtful[lane] ? static_cast<float>(
                                     value_in(static_cast<std::size_t>(seen.best[lane])))
                               : field.best[lane];
        }
    }
    for (std::size_t lane = 0; lane < tile.count; ++lane) {
        out.erased[lane] = doubtful[lane] ? seen.usable[lane] == 0 : out.erased[lane];
    }
    out.match.winner = out.fields[0].best;
}

//! Estimates the noise from the in-band residual after subtracting the decided waveform.
//! This stays valid where the eigenvalues' scatter is not proportional to the noise.
void joint_rule::measure_noise(const measured_tile& tile, decision& out) const
{
    const auto& seen = *std::any_cast<kernels::bank_match>(&out.scratch);
    const matrix<cfloat>& bank = d_waveforms.bank().pulses;
    const std::size_t each = d_models.gaussian().polarisations;
    for (std::size_t lane = 0; lane < tile.count; ++lane) {
        const cfloat* sent = &bank(static_cast<std::size_t>(seen.best[lane]), 0);
        double sum = 0;
        for (std::size_t p = 0; p < each; ++p) {
            sum += in_band_power(tile.samples + lane * bank.cols() + p,
                                 sent + p,
                                 bank.cols() / each,
                                 each);
        }
        out.noise[lane] = static_cast<float>(sum / static_cast<double>(each));
    }
    out.has_noise = bank.cols() >= 32; // shorter pulses give an unreliable estimate
}

} // namespace gr::nfdm
