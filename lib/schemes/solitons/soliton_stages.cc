// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/soliton_stages.h"

#include "kernels/peel.h"
#include "kernels/soft_bits.h"
#include "schemes/solitons/joint_rule.h"
#include "schemes/solitons/search_plan.h"
#include "schemes/solitons/soliton_fit_check.h"
#include "schemes/solitons/waveform_rule.h"

#include <algorithm>
#include <utility>

namespace gr::nfdm {
namespace {

template <class Rule>
std::unique_ptr<decision_rule> make_rule(const rule_context& context)
{
    return std::make_unique<Rule>(context);
}

//! These are in the order of rule_catalogue.
constexpr std::array rule_makers{ make_rule<gaussian_rule>,
                                  make_rule<euclidean_rule>,
                                  make_rule<waveform_rule>,
                                  make_rule<joint_rule> };

using input = decision_rule::input;

//! A tile takes about ten microseconds, so with this many tiles each, the threads
//! synchronise about once per millisecond.
constexpr std::size_t soliton_tiles = 64;

//! An accuracy that follows the noise is this share of an eigenvalue's standard
//! deviation. That raises the error rate by less than 1%.
constexpr double noise_share_of_accuracy = 0.05;

//! write_log_b() writes ln b, and this where there is no eigenvalue.
constexpr float absent_log_b = -1e30F;

//! Replaces each ln b by b, and by zero where it is absent.
void exponentiate_present(cfloat* values, std::size_t count)
{
    std::array<cfloat, 64> powers;
    for (cfloat* end = values + count; values < end;
         values += std::min<std::ptrdiff_t>(powers.size(), end - values)) {
        const auto size = std::min<std::size_t>(powers.size(), end - values);
        std::copy_n(values, size, powers.begin());
        kernels::exponentiate(powers.data(), size);
        std::transform(
            values, values + size, powers.begin(), values, [](cfloat log_b, cfloat b) {
                return log_b.real() > absent_log_b ? b : 0;
            });
    }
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

} // namespace

soliton_stages::soliton_stages(const soliton_model& expected, std::size_t threads)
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
    d_gaussian = make(rule_index("gaussian"));
}

soliton_stages::prepared_rule soliton_stages::make(std::size_t rule) const
{
    prepared_rule made{ rule_makers.at(rule)({ d_expected, d_models }), {} };
    made.decisions.resize(d_workspaces.size(), made.rule->blank());
    return made;
}

calibration_plan soliton_stages::prepare(std::size_t rule)
{
    const decision_rule& made = *(d_rules[rule] = make(rule)).rule;
    calibration_plan plan{
        made.calibration_cost(),
        d_expected.hypotheses(made.needs() == input::eigenvalues_and_b)->llrs
    };
    if (const auto& training = d_expected.training) {
        plan.trained_scale = training->scale_of(rule_catalogue[rule].name);
    }
    return plan;
}

void soliton_stages::set_accuracy(std::optional<double> accuracy)
{
    d_accuracy = accuracy;
    if (accuracy != 0 && d_searches.empty()) {
        d_searches =
            d_expected.decimations.get([&] { return decimated_searches(d_expected); });
    }
}

void soliton_stages::begin(std::size_t rule, double noise_variance)
{
    // White noise gives a lone soliton's Re lambda the variance eta dt / 6 times its own.
    const double lowest_mu = d_plan.min_mu_imag / noise_root_share;
    const double allowed = d_accuracy.value_or(noise_share_of_accuracy *
                                               std::sqrt(noise_variance * lowest_mu / 6));
    d_search = &d_plan;
    for (const decimated_search& search : d_searches) {
        d_search = allowed > 0 && search.error <= allowed ? &search.plan : d_search;
    }
    if (std::exchange(d_variance, noise_variance) != noise_variance) {
        d_models.set_variance(noise_variance);
    }
    if (std::exchange(d_rules[rule].noise_variance, noise_variance) != noise_variance) {
        d_rules[rule].rule->update_noise();
    }
}

void soliton_stages::measure(tile& pulses, const demodulator::outputs& out)
{
    const bool described =
        pulses.estimating || out.eigenvalues != nullptr || out.fit != nullptr;
    const input wanted = out.b != nullptr ? input::eigenvalues_and_b
                                          : std::max(d_rules[pulses.rule].rule->needs(),
                                                     described ? d_gaussian.rule->needs()
                                                               : input::samples);
    measured_tile& measured = d_measured[pulses.slot];
    measured.samples = pulses.samples;
    measured.count = pulses.count;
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

const bit_costs& soliton_stages::decide(tile& pulses, const demodulator::outputs& out)
{
    const measured_tile& measured = d_measured[pulses.slot];
    decision& decided = d_rules[pulses.rule].decisions[pulses.thread];
    d_rules[pulses.rule].rule->decide(measured, decided);

    if (out.eigenvalues != nullptr || out.b != nullptr || out.fit != nullptr) {
        kernels::best_match& match =
            decided.gaussian_match ? decided.match : d_workspaces[pulses.thread].match;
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

void soliton_stages::observe_noise(tile& pulses, decision& decided)
{
    kernels::row& observed = pulses.observed_noise;
    if (decided.has_noise) {
        for (std::size_t lane = 0; lane < pulses.count; ++lane) {
            observed[lane] =
                decided.erased[lane] ? -1 : std::max(decided.noise[lane], 0.F);
        }
        return;
    }
    const measured_tile& measured = d_measured[pulses.slot];
    const kernels::gaussian_models& models = d_models.gaussian();
    decision& gaussian =
        decided.gaussian_match ? decided : d_gaussian.decisions[pulses.thread];
    if (&gaussian != &decided) {
        d_gaussian.rule->decide(measured, gaussian);
    }
    kernels::expected_distance(
        models, gaussian.fields[0].costs.data(), pulses.count, observed);
    for (std::size_t lane = 0; lane < pulses.count; ++lane) {
        const auto& winner =
            models.hypotheses[static_cast<std::size_t>(gaussian.match.winner[lane])];
        observed[lane] =
            winner.roots > 0 && measured.found[lane] == static_cast<float>(winner.roots)
                ? std::max(observed[lane] + gaussian.match.shared_cost[lane], 0.F) *
                      static_cast<float>(d_models.equivalent_variance() /
                                         static_cast<double>(winner.mean.size()))
                : -1;
    }
}

noise_reading soliton_stages::read_noise(std::size_t /*rule*/, double observed) const
{
    const double equivalent = d_models.equivalent_variance();
    const double amplifiers =
        d_models.has_fixed() ? equivalent - d_models.modelled_variance() : 0;
    return { observed - amplifiers, equivalent, d_models.has_fixed() };
}

std::unique_ptr<fit_check> soliton_stages::make_fit_check() const
{
    return std::make_unique<soliton_fit_check>(d_expected);
}

void soliton_stages::write_spectra(const kernels::best_match& match,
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
            to[lane * roots] = known[lane] ? cfloat(root.xi[lane], root.eta[lane]) : 0;
        }
    }
    if (out.b != nullptr) {
        const std::size_t each = roots * d_plan.polarisations;
        for (std::size_t k = 0; k < roots; ++k) {
            write_log_b(match, known, k, pulses.count, out.b + pulses.first * each);
        }
        exponentiate_present(out.b + pulses.first * each, pulses.count * each);
    }
}

//! Refers ln b of eigenvalue k to the alphabet's own time origin and to the transmitter.
void soliton_stages::write_log_b(const kernels::best_match& match,
                                 const lane_flags& known,
                                 std::size_t k,
                                 std::size_t count,
                                 cfloat* out) const
{
    const grid& window = d_expected.symbols.grid();
    const double twice_middle = window.t_min() + window.t_max();
    const double z = d_expected.z();
    const std::size_t each = d_plan.polarisations;
    const kernels::root_rows& root = match.matched[k];
    for (std::size_t lane = 0; lane < count; ++lane) {
        cfloat* b = out + (lane * d_plan.roots + k) * each;
        if (!known[lane] || !(root.eta[lane] > 0)) {
            std::fill_n(b, each, cfloat(absent_log_b));
            continue;
        }
        cdouble phase = twice_middle * cdouble(root.xi[lane], root.eta[lane]);
        if (z != 0) {
            const cdouble sent = d_models.hypotheses()
                                     .all[static_cast<std::size_t>(match.winner[lane])]
                                     .arriving.eigenvalues[k];
            phase += 4 * z * product(sent, sent);
        }
        const auto write = [&](std::size_t p, cdouble log_b) {
            b[p] = cfloat(static_cast<float>(log_b.real() + phase.imag()),
                          static_cast<float>(log_b.imag() - phase.real()));
        };
        const cdouble first(root.log_abs_b[0][lane], root.arg_b[0][lane]);
        if (each == 1) {
            write(0, first);
            continue;
        }
        const jones seen{ first, cdouble(root.log_abs_b[1][lane], root.arg_b[1][lane]) };
        const jones axes =
            d_plan.view != chart::axes ? from_chart(d_plan.view, seen) : seen;
        write(0, axes[0]);
        write(1, axes[1]);
    }
}

} // namespace gr::nfdm
