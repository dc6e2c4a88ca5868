// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/demodulator.h>

#include "modem/fit_monitor.h"
#include "modem/noise_estimator.h"
#include "modem/search_plan.h"
#include "modem/tile_decider.h"
#include "support/numbers.h"
#include "support/require.h"
#include "support/text.h"
#include "support/thread_team.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr std::array<const char*, 3> rule_names{ "gaussian", "euclidean", "waveform" };

decision_rule parse_rule(const std::string& name)
{
    const auto* found = std::find(rule_names.begin(), rule_names.end(), name);
    if (found == rule_names.end()) {
        refuse("rule is {}, but must be one of {}",
               quote(name),
               fmt::join(rule_names, ", "));
    }
    return static_cast<decision_rule>(found - rule_names.begin());
}

std::size_t least_freedom(const noise_models& models)
{
    std::size_t least = 4 * kernels::max_roots;
    for (const auto& model : models.gaussian().hypotheses) {
        least = model.mean.empty() ? least : std::min(least, model.mean.size());
    }
    return least;
}

} // namespace

class demodulator::engine
{
public:
    engine(const nfdm::alphabet& alphabet,
           const std::optional<nfdm::link>& fiber,
           int threads)
        : symbols(alphabet),
          d_link(fiber),
          d_team(threads),
          d_plan(plan_search(alphabet)),
          d_models(alphabet, fiber),
          d_estimator(least_freedom(d_models)),
          d_tiles(threads > 1 ? 64 * d_team.size() : 1)
    {
        if (d_team.size() * d_plan.scratch_rows() * sizeof(kernels::row) >
            std::size_t{ 1 } << 30U) {
            refuse("{} threads on pulses of {} samples would pass the limit of 1 GiB of "
                   "scratch memory",
                   threads,
                   d_plan.samples);
        }
        for (measured_tile& tile : d_tiles) {
            tile.roots.resize(d_plan.roots);
        }
        for (std::size_t member = 0; member < d_team.size(); ++member) {
            d_deciders.emplace_back(alphabet, fiber, d_models);
            d_scratch.emplace_back(d_plan.scratch_rows());
        }
        for (std::size_t s = 0;
             fiber && warnings.empty() && s < alphabet.symbols().size();
             ++s) {
            const symbol& entry = alphabet.symbols()[s];
            if (const auto text =
                    window_warning(alphabet.grid(), entry.eigenvalues, entry.b, *fiber);
                !text.empty()) {
                warnings.push_back(fmt::format("symbols[{}]: {}", s, text));
            }
        }
    }

    void set_noise_variance(std::optional<double> variance)
    {
        const auto lock = lock_ahead();
        if (variance || !d_estimating) {
            d_estimator.restart();
            set_level(variance.value_or(0));
        }
        d_estimating = !variance;
    }

    void set_rule(decision_rule chosen)
    {
        if (chosen == decision_rule::waveform) {
            // Outside the lock, since this may take seconds while a stream runs.
            std::call_once(d_filter_made, [&] {
                d_filter =
                    std::make_unique<matched_filter>(symbols, d_link ? d_link->z() : 0);
            });
        }
        const auto lock = lock_ahead();
        for (tile_decider& decider : d_deciders) {
            decider.set_rule(
                chosen, chosen == decision_rule::waveform ? d_filter.get() : nullptr);
        }
        rule = chosen;
    }

    void detect(const cfloat* x, std::size_t pulses, const outputs& out)
    {
        const auto lock = lock_ahead();
        const bool with_b = out.b != nullptr || d_models.hypotheses().joint;
        const bool with_roots = rule != decision_rule::waveform || d_estimating ||
                                out.eigenvalues != nullptr || out.b != nullptr ||
                                out.fit != nullptr;
        for (std::size_t first = 0; first < pulses;
             first += d_tiles.size() * kernels::tile_pulses) {
            const std::size_t tiles =
                std::min(d_tiles.size(), ceil_div(pulses - first, kernels::tile_pulses));
            d_team.for_each(tiles, [&](std::size_t index, std::size_t member) {
                measured_tile& tile = d_tiles[index];
                tile.first = first + index * kernels::tile_pulses;
                tile.count = std::min(kernels::tile_pulses, pulses - tile.first);
                tile.samples = x + tile.first * d_plan.samples;
                if (with_roots) {
                    kernels::find_roots(d_plan,
                                        tile.samples,
                                        tile.count,
                                        with_b,
                                        d_scratch[member].data(),
                                        tile.roots.data(),
                                        tile.found);
                }
                if (!d_estimating) {
                    d_deciders[member].decide(tile, 0, tile.count, false, out);
                }
            });
            for (std::size_t index = 0; d_estimating && index < tiles; ++index) {
                decide_and_learn(d_tiles[index], out);
            }
        }
    }

    std::string monitor(const cfloat* x, const detection& decided)
    {
        const auto lock = lock_ahead();
        if (!d_monitor) {
            d_monitor.emplace(symbols, d_link);
        }
        std::string warning;
        for (std::size_t done = 0, count = 0; done < decided.fit.size(); done += count) {
            count = std::min(decided.fit.size() - done, d_monitor->steady_for());
            warning += d_monitor->observe(x + done * d_plan.samples,
                                          count,
                                          &decided.fit[done],
                                          &decided.erased[done],
                                          level,
                                          d_estimating);
        }
        return warning;
    }

    const nfdm::alphabet symbols;
    std::vector<std::string> warnings;
    std::atomic<double> level{ 0 };
    std::atomic<decision_rule> rule{ decision_rule::gaussian };

private:
    //! A mutex is not fair. With a turnstile, a setter gets in after the running call.
    std::unique_lock<std::mutex> lock_ahead()
    {
        const std::lock_guard turnstile(d_turnstile);
        return std::unique_lock(d_mutex);
    }

    void set_level(double variance)
    {
        d_models.set_level(variance);
        level = variance;
    }

    //! Each pulse is decided at the level learnt from those before it; the first, from
    //! itself.
    void decide_and_learn(const measured_tile& tile, const outputs& out)
    {
        tile_decider& decider = d_deciders[0];
        for (std::size_t from = 0; from < tile.count;) {
            decider.weigh(tile);
            std::size_t to = from;
            bool changed = false;
            bool weighed = true;
            const bool first = !d_estimator.started();
            for (; to < tile.count && !changed; ++to) {
                const auto spread = decider.spread(tile, to);
                changed =
                    spread && d_estimator.observe(*spread * d_models.equivalent_level());
            }
            if (changed && first) {
                decider.decide(tile, from, to - 1, weighed, out);
                adopt_estimate();
                from = to - 1;
                changed = weighed = false;
            }
            decider.decide(tile, from, to, weighed, out);
            if (changed) {
                adopt_estimate();
            }
            from = to;
        }
    }

    void adopt_estimate()
    {
        const double equivalent = d_models.equivalent_level();
        const double amplifiers = d_link ? equivalent - d_models.level() : 0;
        const double variance =
            std::clamp(d_estimator.estimate() - amplifiers, 0.0, 1e30);
        // On a link a new level means new Cholesky factors, which a small change is not
        // worth.
        if (!d_link || std::abs(variance - d_models.level()) > 0.03 * equivalent) {
            set_level(variance);
        }
    }

    std::optional<nfdm::link> d_link;
    std::optional<fit_monitor> d_monitor;
    thread_team d_team;
    kernels::search_plan d_plan;
    noise_models d_models;
    noise_estimator d_estimator;
    bool d_estimating = false;
    std::once_flag d_filter_made;
    std::unique_ptr<matched_filter> d_filter;
    std::vector<measured_tile> d_tiles;
    std::vector<tile_decider> d_deciders;
    std::vector<std::vector<kernels::row>> d_scratch;
    std::mutex d_turnstile;
    std::mutex d_mutex;
};

demodulator::demodulator(const nfdm::alphabet& symbols,
                         std::optional<double> noise_variance,
                         const std::string& rule,
                         const std::optional<nfdm::link>& link,
                         int threads)
{
    parse_rule(rule); // mistakes are named before the set-up, which may take seconds
    require_noise_variance(noise_variance.value_or(0));
    d_engine = std::make_unique<engine>(symbols, link, threads);
    set_noise_variance(noise_variance);
    set_rule(rule);
}

demodulator::demodulator(demodulator&&) noexcept = default;
demodulator& demodulator::operator=(demodulator&&) noexcept = default;
demodulator::~demodulator() = default;

detection demodulator::detect(const cfloat* x, std::size_t samples, bool with_b)
{
    const nfdm::alphabet& symbols = alphabet();
    const std::size_t length = symbols.grid().samples();
    if (samples % length != 0) {
        refuse("x has {} samples, but must be whole pulses of {}: {} trail after the "
               "last one",
               samples,
               length,
               samples % length);
    }
    const std::size_t pulses = samples / length;
    const std::size_t bits = pulses * symbols.bits_per_pulse();
    const std::size_t roots = symbols.max_eigenvalues();
    with_b = with_b || symbols.psk() > 1;
    detection r{ std::vector<std::uint8_t>(bits),
                 std::vector<float>(bits),
                 { pulses, roots },
                 { pulses, with_b ? roots : 0 },
                 std::vector<float>(pulses),
                 std::vector<std::uint8_t>(pulses),
                 {} };
    detect_into(x,
                pulses,
                { r.bits.data(),
                  r.llrs.data(),
                  r.eigenvalues.data(),
                  with_b ? r.b.data() : nullptr,
                  r.fit.data(),
                  r.erased.data() });
    r.warning = d_engine->monitor(x, r);
    return r;
}

void demodulator::detect_into(const cfloat* x, std::size_t pulses, const outputs& out)
{
    d_engine->detect(x, pulses, out);
}

double demodulator::noise_variance() const { return d_engine->level; }

void demodulator::set_noise_variance(std::optional<double> noise_variance)
{
    require_noise_variance(noise_variance.value_or(0));
    d_engine->set_noise_variance(noise_variance);
}

std::string demodulator::rule() const
{
    return rule_names[static_cast<std::size_t>(d_engine->rule.load())];
}

void demodulator::set_rule(const std::string& rule)
{
    d_engine->set_rule(parse_rule(rule));
}

const alphabet& demodulator::alphabet() const { return d_engine->symbols; }

const std::vector<std::string>& demodulator::warnings() const
{
    return d_engine->warnings;
}

} // namespace gr::nfdm
