// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/soliton_model.h"

#include "channel/link_noise.h"
#include "schemes/solitons/learning.h"
#include "schemes/solitons/pulse_shaper.h"
#include "schemes/solitons/waveforms.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

// The count of noiseless pulses per symbol from which the effect of truncation is learnt.
// They give a symbol's mean to a sixth of the scatter that its points cause.
constexpr std::size_t pulses_for_cut = 32;
// The trend of a large alphabet's means needs no more pulses than this.
constexpr std::size_t most_cut_pulses = 2048;
constexpr std::size_t most_cut_samples = 1U << 19U;

//! Returns whether constellation points shift pulses so far in time that truncation by
//! the window changes their spectra.
bool is_cut(const hypothesis_set& set)
{
    return set.layout.allowed_cut() > cut_off_share &&
           std::any_of(set.all.begin(), set.all.end(), [&](const hypothesis& h) {
               const auto both = set.free_b() ? set.layout.extremes(h.arriving)
                                              : std::array{ h.arriving, h.arriving };
               return both[0].extent(cut_off_share).first < set.centred.t_min() ||
                      both[1].extent(cut_off_share).second > set.centred.t_max();
           });
}

} // namespace

/*!
 * Measures each hypothesis's mean by sending its pulse once, alone and without noise.
 *
 * The power decays between lumped amplifiers, so eigenvalues are conserved only on
 * average. For narrow pulses this moves them as far as the noise does, and differently
 * for each symbol.
 */
void soliton_model::propagate_means(hypothesis_set& set) const
{
    const std::size_t samples = set.length();
    std::vector<cfloat> x(set.all.size() * 2 * samples);
    pulse_shaper shaper(symbols);
    for (std::uint32_t label = 0; label < set.all.size(); ++label) {
        std::copy_n(shaper.shape_label(label), samples, &x[label * 2 * samples]);
    }
    const auto y = simulator.deliver(x, false);
    for (std::size_t i = 0; i < set.all.size(); ++i) {
        multisoliton& mean = set.all[i].expected;
        mean = measure_near(set.centred, &y[i * 2 * samples], mean).value_or(mean);
    }
}

std::shared_ptr<const hypothesis_set> soliton_model::hypotheses(bool with_b) const
{
    if (training) {
        return training->set;
    }
    with_b = with_b || symbols.modulates_b();
    return d_hypotheses.at(with_b ? 1 : 0).get([&] { return make_hypotheses(with_b); });
}

//! Returns the model at the right launch power, whose theory all powers share.
const soliton_model& soliton_model::nominal() const
{
    return launch_error_db == 0 ? *this
                                : static_cast<const soliton_model&>(*d_nominal.get(
                                      [&] { return model_of(sent, fiber); }));
}

hypothesis_set soliton_model::predicted(bool with_b) const
{
    const auto predict = [&] {
        hypothesis_set set(symbols, fiber, with_b);
        predict_points(set, fiber);
        return set;
    };
    return fiber ? d_predicted.at(with_b ? 1 : 0).get(predict) : predict();
}

const launch_response& soliton_model::launch_errors() const
{
    return d_response.get(
        [&] { return launch_response(hypothesis_set(symbols, z()), z()); });
}

std::shared_ptr<const hypothesis_set> soliton_model::make_hypotheses(bool with_b) const
{
    if (origin) {
        const auto& near = static_cast<const soliton_model&>(*origin);
        auto moved = std::make_shared<hypothesis_set>(*near.hypotheses(with_b));
        near.nominal().launch_errors().apply(
            *moved, near.launch_error_db, launch_error_db);
        return moved;
    }
    auto set = std::make_shared<hypothesis_set>(nominal().predicted(with_b));
    if (launch_error_db != 0) {
        // The simulation then has less to correct.
        nominal().launch_errors().move_means(*set, 0, launch_error_db);
    }
    if (fiber && !fiber->distributed() && !set->free_b() &&
        2 * set->all.size() <= simulator.affordable_pulses()) {
        propagate_means(*set);
    }
    if (simulator.link_run().count > 0) {
        // Without b only the means are learnt, so that the rule keeps the covariances of
        // Garcia and Aref's paper.
        learn(*set,
              measure_residuals(*set, simulator.link_run()),
              { 0.0, floor(), link_variance(), !with_b, true });
    } else if (!fiber && is_cut(*set)) {
        const known_pulses launched =
            simulator.random_pulses(std::min({ most_cut_samples / set->length(),
                                               most_cut_pulses,
                                               pulses_for_cut * set->all.size() }));
        learn(*set, measure_residuals(*set, launched), { 0.0, floor(), 0, true, true });
        set->ideal_samples = true;
    }
    return set;
}

channel_model::pulse_maker soliton_model::expected_pulses() const
{
    const auto set = hypotheses(false);
    return [set, all = std::make_shared<const waveforms>(*set)](
               const std::uint8_t* bits, cfloat* out) { return all->of(bits, out); };
}

std::vector<diagnostic> soliton_model::diagnostics() const
{
    std::vector<diagnostic> warnings;
    const label_layout layout(symbols);
    for (std::size_t s = 0; fiber && warnings.empty() && s < symbols.symbols().size();
         ++s) {
        for (const multisoliton& farthest :
             layout.extremes(layout.spectrum_of(symbols.symbols()[s]))) {
            if (diagnostic found = window_diagnostic(
                    symbols.grid(), farthest, layout.allowed_cut(), *fiber);
                found && warnings.empty()) {
                found.message = fmt::format("symbols[{}]: {}", s, found.message);
                warnings.push_back(found);
            }
        }
    }
    if (!training) {
        simulator.check_link_run(
            warnings, "; a model that is trained on received pulses fixes that");
    }
    return warnings;
}

} // namespace gr::nfdm
