// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/in_band_power.h"
#include "schemes/solitons/short_list.h"
#include "schemes/solitons/spectrum_rule.h"

#include <boost/math/distributions/chi_squared.hpp>

#include <algorithm>

namespace gr::nfdm {
namespace {

/*!
 * The decision rule that uses the joint likelihood of the eigenvalues and b, and refines
 * uncertain decisions on the samples.
 *
 * After a fibre, most noise has become jitter of the spectrum, which the Gaussian models
 * of the first pass describe. But in white noise the NFT is not an efficient estimator:
 * its variances are up to four times the Cramer-Rao bound, and its errors have heavy
 * tails where eigenvalues lie close together. The samples have neither problem. So where
 * white noise dominates, each doubtful pulse is decided again with the exact likelihood
 * of the waveforms. An unknown carrier phase is marginalised.
 */
class joint_rule : public decision_rule
{
public:
    //! A pulse is doubtful if another label's cost is within this margin of the best.
    //! Under the Gaussian model, a wrong label wins by more once in exp(margin / 2) = 1e7
    //! pulses.
    static constexpr float usual_margin = 32;
    //! In haste, this margin saves about half of the time for `robust`. With two thirds
    //! of it, more packets need a second attempt.
    static constexpr float hasty_margin = 6;

    //! Where the Gaussian model fails, the best distance tends to be large. A pulse is
    //! therefore also doubtful if that distance exceeds this quantile of the chi-squared
    //! law.
    static constexpr double poor_fit_quantile = 0.99;

    //! A root search takes as long as 32 correlations per eigenvalue. With up to this
    //! many labels per eigenvalue, the first pass is skipped and all pulses count as
    //! doubtful.
    static constexpr std::size_t cheap_labels = 64;

    explicit joint_rule(const soliton_model& channel)
        : d_models(channel,
                   true,
                   waveforms::fit_in_bank(*channel.hypotheses(true))
                       ? noise_models::point_fields::whole
                       : noise_models::point_fields::split),
          d_first(d_models.hypotheses(), d_models.gaussian()),
          d_waveforms(d_models.hypotheses()),
          d_rings(d_models.has_fixed()
                      ? std::nullopt
                      : ring_bank_of(d_waveforms.bank(), d_models.hypotheses())),
          d_cheap(d_rings || (d_waveforms.bank().pulses.rows() > 0 &&
                              d_waveforms.bank().pulses.rows() <=
                                  cheap_labels * d_models.gaussian().roots)),
          d_poor_fit(static_cast<float>(
              quantile(boost::math::chi_squared(static_cast<double>(
                           d_models.hypotheses().layout.order().size())),
                       poor_fit_quantile))),
          d_least_noise(least_noise_for_samples(channel, d_models.hypotheses()))
    {
        if (d_cheap && !d_rings) {
            d_decimated =
                decimated_bank(d_waveforms.bank(), d_models.gaussian().polarisations);
        }
    }

    decision_rule::input needs() const override
    {
        return d_cheap && d_least_noise == 0 ? input::samples : input::eigenvalues_and_b;
    }

    decision blank() const override
    {
        decision made = d_first.blank();
        if (const std::size_t labels = d_waveforms.bank().pulses.rows(); labels > 0) {
            made.scratch = kernels::bank_match(
                d_rings ? d_rings->first_phases.pulses.rows() : labels);
        } else {
            made.scratch = short_list(d_models, d_waveforms, made.fields);
        }
        return made;
    }

    void begin(double variance, float margin) override
    {
        d_models.set_variance(variance);
        d_models.set_margin(margin);
    }

    double calibration_cost() const override
    {
        const auto& bank = (d_rings ? d_rings->first_phases : d_waveforms.bank()).pulses;
        const double refining = bank.rows() > 0
                                    ? static_cast<double>(bank.rows() * bank.cols()) / 32
                                    : 8 * d_first.calibration_cost();
        return d_cheap && !d_models.has_fixed() ? 0
                                                : d_first.calibration_cost() + refining;
    }

    void decide(const measured_tile& tile, decision& out) const override
    {
        out.has_noise = false;
        const bool refining = d_models.sample_noise() >= d_least_noise;
        lanes doubtful{};
        if (refining && d_cheap) {
            doubtful.fill(true);
            d_rings ? decide_by_rings(*d_rings, tile, out)
                    : refine_by_bank(tile, doubtful, out);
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

        const float margin = tile.hasty ? hasty_margin : usual_margin;
        std::array<std::uint32_t, kernels::tile_pulses> close{};
        for (const decision::field& field : out.fields) {
            kernels::row limit{};
            for (std::size_t lane = 0; lane < tile.count; ++lane) {
                limit[lane] = field.least_cost(lane) + margin;
            }
            for (const kernels::row& costs : field.costs) {
                for (std::size_t lane = 0; lane < kernels::tile_pulses; ++lane) {
                    close[lane] += costs[lane] < limit[lane] ? 1 : 0;
                }
            }
        }
        kernels::row margins{};
        for (std::size_t lane = 0; lane < tile.count; ++lane) {
            const auto& winner =
                d_models.gaussian()
                    .hypotheses[static_cast<std::size_t>(out.match.winner[lane])];
            const bool poor = out.match.distance[lane] > d_poor_fit ||
                              tile.found[lane] != static_cast<float>(winner.roots);
            doubtful[lane] = poor || close[lane] > out.fields.size();
            margins[lane] = poor && !tile.hasty ? 1e30F : doubtful[lane] ? margin : 0;
        }
        if (auto* list = std::any_cast<short_list>(&out.scratch)) {
            list->refine(tile, margins, out);
        } else if (std::count(doubtful.begin(), doubtful.end(), true) > 0) {
            refine_by_bank(tile, doubtful, out);
        }
    }

private:
    using lanes = std::array<bool, kernels::tile_pulses>;

    void decide_by_rings(const ring_bank& rings,
                         const measured_tile& tile,
                         decision& out) const
    {
        auto& seen = *std::any_cast<kernels::bank_match>(&out.scratch);
        decision::field& symbols = out.fields[0];
        decision::field& points = out.fields[1];
        kernels::match_rings(rings.first_phases,
                             rings.labels,
                             tile.samples,
                             tile.count,
                             d_models.sample_noise(),
                             seen,
                             symbols.costs.data(),
                             points.costs.data());
        symbols.run_costs = nullptr;
        for (std::size_t lane = 0; lane < tile.count; ++lane) {
            const auto label = static_cast<std::size_t>(seen.best[lane]);
            symbols.best[lane] = static_cast<float>(label >> points.bits);
            points.best[lane] = static_cast<float>(label & (points.costs.size() - 1));
            out.erased[lane] = seen.usable[lane] == 0;
        }
        out.match.winner = symbols.best;
    }

    void
    refine_by_bank(const measured_tile& tile, const lanes& doubtful, decision& out) const
    {
        auto& seen = *std::any_cast<kernels::bank_match>(&out.scratch);
        kernels::match_waveforms(tile.decimating && d_decimated.decimation > 1
                                     ? d_decimated
                                     : d_waveforms.bank(),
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
            // The cost of a field's value is the least cost of any label that contains
            // it.
            for (std::size_t label = 0; label < seen.costs.size(); ++label) {
                const bool first = label == value_in(label) << later_bits;
                kernels::row& least = field.costs[value_in(label)];
                for (std::size_t lane = 0; lane < kernels::tile_pulses; ++lane) {
                    const float cost = seen.costs[label][lane];
                    const float lower = first ? cost : std::min(cost, least[lane]);
                    least[lane] = doubtful[lane] ? lower : least[lane];
                }
            }
            for (std::size_t lane = 0; lane < tile.count; ++lane) {
                if (doubtful[lane]) {
                    field.best[lane] = static_cast<float>(
                        value_in(static_cast<std::size_t>(seen.best[lane])));
                    out.erased[lane] = seen.usable[lane] == 0;
                }
            }
        }
        out.match.winner = out.fields[0].best;
    }

    //! Estimates the noise from the in-band residual after subtracting the decided
    //! waveform. This stays valid where the eigenvalues' scatter is not proportional to
    //! the noise.
    void measure_noise(const measured_tile& tile, decision& out) const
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
            out.noise[lane] =
                out.erased[lane]
                    ? -1
                    : std::max(static_cast<float>(sum / static_cast<double>(each)), 0.F);
        }
        out.has_noise = bank.cols() >= 32; // shorter pulses give an unreliable estimate
    }

    noise_models d_models;
    spectrum_rule d_first;
    waveforms d_waveforms;
    kernels::waveform_bank d_decimated;
    std::optional<ring_bank> d_rings; //!< only where all noise is white
    bool d_cheap;
    float d_poor_fit;
    double d_least_noise; //!< the sample noise variance above which refining helps
};

} // namespace

std::unique_ptr<decision_rule> make_joint_rule(const soliton_model& channel)
{
    return std::make_unique<joint_rule>(channel);
}

} // namespace gr::nfdm
