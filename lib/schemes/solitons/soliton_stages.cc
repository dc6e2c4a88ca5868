// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/peel.h"
#include "kernels/soft_bits.h"
#include "schemes/solitons/search_plan.h"
#include "schemes/solitons/spectrum_rule.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

using input = decision_rule::input;
using lane_flags = std::array<bool, kernels::tile_pulses>;

//! A tile takes about ten microseconds, so with this many tiles each, the threads
//! synchronise about once per millisecond.
constexpr std::size_t soliton_tiles = 64;

//! An accuracy that follows the noise is this share of an eigenvalue's standard
//! deviation. That raises the error rate by less than 1%.
constexpr double noise_share_of_accuracy = 0.05;
//! In haste, the largest error may be this share, and LLRs above 6 may be too small.
constexpr double hasty_share_of_accuracy = 0.3;
constexpr float hasty_margin = 12;

//! The noise is estimated under this rule, which is "gaussian".
constexpr std::size_t noise_rule = 0;

std::unique_ptr<decision_rule>
make_rule(std::string_view name, const soliton_model& channel, const noise_models& models)
{
    if (name == "gaussian" || name == "euclidean") {
        const bool gaussian = name == "gaussian";
        return std::make_unique<spectrum_rule>(models.hypotheses(),
                                               gaussian ? models.gaussian()
                                                        : models.euclidean(),
                                               gaussian);
    }
    return name == "joint" ? make_joint_rule(channel)
                           : make_waveform_rule(channel, models);
}

//! Returns the fewest real coordinates in the spectrum of any non-empty symbol.
std::size_t least_freedom(const alphabet& symbols)
{
    std::size_t least = symbols.max_eigenvalues();
    for (const symbol& s : symbols.symbols()) {
        least = s.eigenvalues.empty() ? least : std::min(least, s.eigenvalues.size());
    }
    return coordinates(least, symbols.modulates_b(), symbols.polarisations()).size();
}

//! The detection stages for multi-solitons. They find each pulse's eigenvalues and b, and
//! pass them to a decision_rule. The noise variance is estimated from the spectrum's
//! distance from the hypotheses, unless the rule has its own estimate.
class soliton_stages final : public detection_stages
{
public:
    soliton_stages(const soliton_model& expected, std::size_t threads)
        : detection_stages({ least_freedom(expected.symbols), false, soliton_tiles }),
          d_expected(expected),
          d_plan(plan_search(expected.symbols)),
          d_models(expected, false),
          d_rules(rule_catalogue.size())
    {
        require_memory(threads, d_plan.scratch_rows());
        d_workspaces.resize(threads,
                            { std::vector<kernels::row>(d_plan.scratch_rows()),
                              kernels::best_match(d_models.gaussian()) });
        measured_tile blank;
        blank.roots.resize(d_plan.roots);
        blank.least_roots = static_cast<float>(d_models.gaussian().least_roots);
        d_measured.resize(slots(threads), blank);
        prepare(noise_rule);
    }

    calibration_plan prepare(std::size_t rule) override
    {
        prepared_rule& own = d_rules[rule];
        if (!own.rule) {
            own.rule = make_rule(rule_catalogue[rule].name, d_expected, d_models);
            own.decisions.resize(d_workspaces.size(), own.rule->blank());
        }
        return {
            own.rule->calibration_cost(),
            d_expected.hypotheses(own.rule->needs() == input::eigenvalues_and_b)->llrs
        };
    }

    void begin(std::size_t rule, double noise_variance, bool hasty) override
    {
        d_hasty = hasty;
        // White noise gives a lone soliton's Re lambda the variance eta dt / 6 times its
        // own.
        const double lowest_mu = d_plan.min_mu_imag / noise_root_share;
        const double allowed = d_accuracy.value_or(
            (hasty ? hasty_share_of_accuracy : noise_share_of_accuracy) *
            std::sqrt(noise_variance * lowest_mu / 6));
        d_search = &d_plan;
        for (const decimated_search& search : d_searches) {
            d_search = allowed > 0 && search.error <= allowed ? &search.plan : d_search;
        }
        d_models.set_variance(noise_variance);
        const float margin =
            hasty ? hasty_margin : kernels::gaussian_models::screen::margin;
        d_models.set_margin(margin);
        d_rules[rule].rule->begin(noise_variance, margin);
    }

    void set_accuracy(std::optional<double> accuracy) override
    {
        d_accuracy = accuracy;
        if (accuracy != 0 && d_searches.empty()) {
            d_searches = d_expected.decimated_searches();
        }
    }

    void measure(tile& pulses, const demodulator::outputs& out) override
    {
        const bool described =
            pulses.estimating || out.eigenvalues != nullptr || out.fit != nullptr;
        const input wanted = out.b != nullptr
                                 ? input::eigenvalues_and_b
                                 : std::max(d_rules[pulses.rule].rule->needs(),
                                            described ? d_rules[noise_rule].rule->needs()
                                                      : input::samples);
        measured_tile& measured = d_measured[pulses.slot];
        measured.samples = pulses.samples;
        measured.count = pulses.count;
        measured.hasty = d_hasty;
        measured.wants_noise = pulses.estimating;
        measured.decimating = d_search->decimation > 1;
        if (wanted != input::samples) {
            kernels::find_roots(*d_search,
                                pulses.samples,
                                pulses.count,
                                wanted == input::eigenvalues_and_b,
                                d_workspaces[pulses.thread].scratch.data(),
                                measured.roots.data(),
                                measured.found);
        }
    }

    bit_costs& decide(tile& pulses, const demodulator::outputs& out) override
    {
        const measured_tile& measured = d_measured[pulses.slot];
        decision& decided = d_rules[pulses.rule].decisions[pulses.thread];
        d_rules[pulses.rule].rule->decide(measured, decided);

        if (out.eigenvalues != nullptr || out.b != nullptr || out.fit != nullptr) {
            kernels::best_match& match = decided.gaussian_match
                                             ? decided.match
                                             : d_workspaces[pulses.thread].match;
            if (!decided.gaussian_match) {
                kernels::match_hypotheses(d_models.gaussian(),
                                          measured.roots.data(),
                                          pulses.count,
                                          &decided.match.winner,
                                          nullptr,
                                          match);
            }
            lane_flags known{};
            for (std::size_t lane = 0; lane < pulses.count; ++lane) {
                known[lane] = !decided.erased[lane] && measured.has_spectrum(lane);
            }
            write_spectra(match, known, pulses, out);
        }
        if (pulses.estimating) {
            observe_noise(pulses, decided);
        }
        return decided;
    }

    noise_reading read_noise(std::size_t /*rule*/, double observed) const override
    {
        const double equivalent = d_models.equivalent_variance();
        const double amplifiers =
            d_models.has_fixed() ? equivalent - d_models.modelled_variance() : 0;
        return { observed - amplifiers, equivalent, d_models.has_fixed() };
    }

private:
    struct prepared_rule {
        std::unique_ptr<decision_rule> rule;
        std::vector<decision> decisions; //!< one for each thread
    };
    struct workspace {
        std::vector<kernels::row> scratch;
        kernels::best_match match;
    };

    void observe_noise(tile& pulses, decision& decided)
    {
        kernels::row& observed = pulses.observed_noise;
        if (decided.has_noise) {
            observed = decided.noise;
            return;
        }
        const measured_tile& measured = d_measured[pulses.slot];
        const kernels::gaussian_models& models = d_models.gaussian();
        decision& gaussian = decided.gaussian_match
                                 ? decided
                                 : d_rules[noise_rule].decisions[pulses.thread];
        if (&gaussian != &decided) {
            d_rules[noise_rule].rule->decide(measured, gaussian);
        }
        kernels::expected_distance(
            models, gaussian.fields[0].costs.data(), pulses.count, observed);
        for (std::size_t lane = 0; lane < pulses.count; ++lane) {
            const auto& winner =
                models.hypotheses[static_cast<std::size_t>(gaussian.match.winner[lane])];
            observed[lane] =
                winner.roots > 0 &&
                        measured.found[lane] == static_cast<float>(winner.roots)
                    ? std::max(observed[lane] + gaussian.match.shared_cost[lane], 0.F) *
                          static_cast<float>(d_models.equivalent_variance() /
                                             static_cast<double>(winner.mean.size()))
                    : -1;
        }
    }

    void write_spectra(const kernels::best_match& match,
                       const lane_flags& known,
                       const tile& pulses,
                       const demodulator::outputs& out) const
    {
        const std::size_t roots = match.matched.size();
        for (std::size_t lane = 0; out.fit != nullptr && lane < pulses.count; ++lane) {
            out.fit[pulses.first + lane] = known[lane] ? match.distance[lane] : 0;
        }
        for (std::size_t k = 0; out.eigenvalues != nullptr && k < roots; ++k) {
            const kernels::root_rows& root = match.matched[k];
            cfloat* to = out.eigenvalues + pulses.first * roots + k;
            for (std::size_t lane = 0; lane < pulses.count; ++lane) {
                to[lane * roots] =
                    known[lane] ? cfloat(root.xi[lane], root.eta[lane]) : 0;
            }
        }
        if (out.b != nullptr) {
            write_b(match,
                    known,
                    pulses.count,
                    out.b + pulses.first * roots * d_plan.polarisations);
        }
    }

    //! Writes b, referred to the alphabet's own time origin and to the transmitter.
    void write_b(const kernels::best_match& match,
                 const lane_flags& known,
                 std::size_t count,
                 cfloat* out) const
    {
        const grid& window = d_expected.symbols.grid();
        const double twice_middle = window.t_min() + window.t_max();
        const double z = d_expected.z();
        const std::size_t each = d_plan.polarisations;
        const auto for_each_root = [&](bool present, auto visit) {
            for (std::size_t k = 0; k < d_plan.roots; ++k) {
                for (std::size_t lane = 0; lane < count; ++lane) {
                    if ((known[lane] && match.matched[k].eta[lane] > 0) == present) {
                        visit(k, lane, out + (lane * d_plan.roots + k) * each);
                    }
                }
            }
        };
        // The logarithms are written first, so that one vector loop exponentiates them.
        std::fill_n(out, count * d_plan.roots * each, cfloat());
        for_each_root(true, [&](std::size_t k, std::size_t lane, cfloat* b) {
            const kernels::root_rows& root = match.matched[k];
            cdouble phase = twice_middle * cdouble(root.xi[lane], root.eta[lane]);
            if (z != 0) {
                const cdouble sent =
                    d_models.hypotheses()
                        .all[static_cast<std::size_t>(match.winner[lane])]
                        .arriving.eigenvalues[k];
                phase += 4 * z * product(sent, sent);
            }
            jones logs;
            for (std::size_t p = 0; p < each; ++p) {
                logs[p] = { root.log_abs_b[p][lane], root.arg_b[p][lane] };
            }
            logs = d_plan.view != chart::axes ? from_chart(d_plan.view, logs) : logs;
            for (std::size_t p = 0; p < each; ++p) {
                b[p] = cfloat(logs[p] + cdouble(phase.imag(), -phase.real()));
            }
        });
        kernels::exponentiate(out, count * d_plan.roots * each);
        for_each_root(false, [&](std::size_t /*k*/, std::size_t /*lane*/, cfloat* b) {
            std::fill_n(b, each, cfloat());
        });
    }

    const soliton_model& d_expected;
    kernels::search_plan d_plan;
    std::vector<decimated_search> d_searches; //!< is empty until an accuracy is set
    bool d_hasty = false;
    std::optional<double> d_accuracy = 0;
    const kernels::search_plan* d_search = &d_plan; //!< the one in use
    noise_models d_models;
    std::vector<workspace> d_workspaces;
    std::vector<measured_tile> d_measured;
    std::vector<prepared_rule> d_rules;
};

} // namespace

std::unique_ptr<detection_stages> soliton_model::make_stages(std::size_t threads) const
{
    return std::make_unique<soliton_stages>(*this, threads);
}

} // namespace gr::nfdm
