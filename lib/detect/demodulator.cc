// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/demodulator.h>

#include "detect/pipeline.h"
#include "detect/rules.h"
#include "modulation/scheme.h"
#include "support/require.h"
#include "support/text.h"

#include <atomic>

namespace gr::nfdm {

//! Wraps a pipeline with locks, so that several threads may use one demodulator.
class demodulator::engine
{
public:
    //! A pipeline with the statistics that it expects.
    struct tuned {
        tuned(std::shared_ptr<const channel_model> statistics, int threads)
            : expected(std::move(statistics)),
              stages(*expected, threads),
              monitor(stages.watch_fit())
        {
        }
        std::shared_ptr<const channel_model> expected;
        pipeline stages;
        fit_monitor& monitor;
    };

    engine(std::shared_ptr<const channel_model> expected, int count)
        : sent(expected->sent),
          threads(count),
          current(std::make_unique<tuned>(std::move(expected), count))
    {
    }

    //! Locks the pipeline. A mutex is not fair, so callers first pass a turnstile, which
    //! lets a waiting setter in as soon as the running call ends.
    std::unique_lock<std::mutex> lock()
    {
        const std::lock_guard turnstile(d_turnstile);
        return std::unique_lock(d_mutex);
    }

    const modulation sent;
    const int threads;
    std::unique_ptr<tuned> current;
    std::optional<double> given_variance;
    double accuracy = 0;
    std::atomic<double> noise_variance{ 0 };
    std::atomic<std::size_t> rule{ 0 };
    //! Set-up has its own lock, since it may take seconds while a stream is running. Only
    //! its holder replaces `current`.
    std::mutex preparing;

private:
    std::mutex d_turnstile;
    std::mutex d_mutex;
};

std::vector<std::string> demodulator::rules()
{
    std::vector<std::string> names;
    for (const rule_entry& rule : rule_catalogue) {
        names.emplace_back(rule.name);
    }
    return names;
}

std::size_t rule_index(const std::string& name)
{
    const auto names = demodulator::rules();
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end()) {
        refuse("rule is {}, but must be one of {}", quote(name), fmt::join(names, ", "));
    }
    return found - names.begin();
}

demodulator::demodulator(const modulation& sent,
                         std::optional<double> noise_variance,
                         const std::string& rule,
                         const std::optional<nfdm::link>& link,
                         int threads,
                         const detector_options& options)
{
    // An unknown rule is reported before the set-up, which may take seconds.
    rule_index(rule);
    require_noise_variance(noise_variance.value_or(0));
    d_engine = std::make_unique<engine>(model_of(sent, link, options.model), threads);
    set_noise_variance(noise_variance);
    set_rule(rule);
    set_accuracy(options.accuracy);
}

demodulator::demodulator(demodulator&&) noexcept = default;
demodulator& demodulator::operator=(demodulator&&) noexcept = default;
demodulator::~demodulator() = default;

detection demodulator::detect(const cfloat* x, std::size_t samples, bool with_b)
{
    const std::size_t length = sent().pulse_length();
    if (samples % length != 0) {
        refuse("x has {} samples, but must be whole pulses of {}: {} trail after the "
               "last one",
               samples / sent().polarisations(),
               sent().grid().samples(),
               samples % length / sent().polarisations());
    }
    const std::size_t pulses = samples / length;
    detection r = blank_detection(sent(), pulses, with_b);
    const auto equalised = [&] {
        const auto lock = d_engine->lock();
        return d_engine->current->stages.stages().equalised(
            x, samples / sent().polarisations());
    }();
    detect_into(equalised ? equalised->data() : x, pulses, outputs_into(r));
    r.diagnostic = take_diagnostic();
    return r;
}

void demodulator::detect_into(const cfloat* x, std::size_t pulses, const outputs& out)
{
    const auto lock = d_engine->lock();
    d_engine->current->stages.run(d_engine->rule, x, pulses, out);
    d_engine->noise_variance = d_engine->current->stages.noise_variance();
}

double demodulator::noise_variance() const { return d_engine->noise_variance; }

void demodulator::set_noise_variance(std::optional<double> noise_variance)
{
    require_noise_variance(noise_variance.value_or(0));
    const auto lock = d_engine->lock();
    d_engine->current->stages.set_noise_variance(d_engine->given_variance =
                                                     noise_variance);
    d_engine->noise_variance = d_engine->current->stages.noise_variance();
}

void demodulator::set_accuracy(double accuracy)
{
    const auto lock = d_engine->lock();
    d_engine->accuracy = require_range("accuracy", accuracy, 0, 1);
    d_engine->current->stages.set_accuracy(accuracy);
}

std::string demodulator::rule() const { return rules()[d_engine->rule]; }

diagnostic demodulator::take_diagnostic(bool ended)
{
    const auto lock = d_engine->lock();
    return d_engine->current->monitor.take_warning(ended);
}

void demodulator::set_rule(const std::string& rule)
{
    const std::size_t chosen = rule_index(rule);
    const std::lock_guard preparing(d_engine->preparing);
    d_engine->current->stages.prepare(chosen, true);
    d_engine->rule = chosen;
}

void demodulator::set_launch_error_db(double launch_error_db)
{
    const double step =
        nearest_launch_step(require_range("launch_error_db", launch_error_db, -100, 100));
    const std::lock_guard preparing(d_engine->preparing);
    const channel_model& before = *d_engine->current->expected;
    if (!before.fiber || before.summary() != nullptr || !sent().scheme().has_solitons() ||
        step == before.launch_error_db) {
        return;
    }
    auto next = std::make_unique<engine::tuned>(
        model_of(sent(), before.fiber, std::nullopt, step), d_engine->threads);
    next->stages.prepare(d_engine->rule, true);
    const auto lock = d_engine->lock();
    next->stages.set_noise_variance(d_engine->given_variance);
    next->stages.set_accuracy(d_engine->accuracy);
    d_engine->current = std::move(next);
}

const modulation& demodulator::sent() const { return d_engine->sent; }

std::vector<diagnostic> demodulator::diagnostics() const
{
    const std::lock_guard preparing(d_engine->preparing);
    return d_engine->current->expected->diagnostics();
}

} // namespace gr::nfdm
