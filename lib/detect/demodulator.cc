// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/demodulator.h>

#include "detect/pipeline.h"
#include "detect/pulse_lock.h"
#include "modulation/scheme.h"
#include "support/require.h"
#include "support/text.h"

#include <atomic>

namespace gr::nfdm {

//! Wraps a pipeline with locks, so that several threads may use one demodulator.
class demodulator::engine
{
public:
    engine(std::shared_ptr<const channel_model> statistics, int count)
        : sent(statistics->sent),
          threads(count),
          expected(std::move(statistics))
    {
    }

    //! Locks the pipeline. A mutex is not fair, so callers first pass a turnstile, which
    //! lets a waiting setter in as soon as the running call ends.
    std::unique_lock<std::mutex> lock()
    {
        const std::lock_guard turnstile(d_turnstile);
        return std::unique_lock(d_mutex);
    }

    //! Changes to another model, which is set up before the pipeline is locked. The
    //! caller holds `preparing`.
    void expect(std::shared_ptr<const channel_model> statistics)
    {
        engine next(std::move(statistics), threads);
        next.line->prepare(rule, true);
        const auto held = lock();
        next.line->set_noise_variance(given_variance);
        next.line->set_accuracy(accuracy);
        line = std::move(next.line);
        monitor = next.monitor;
        expected = next.expected;
    }

    std::shared_ptr<const channel_model> current()
    {
        const auto held = lock();
        return expected;
    }

    const modulation sent;
    const int threads;
    std::shared_ptr<const channel_model> expected;
    std::unique_ptr<pipeline> line = std::make_unique<pipeline>(*expected, threads);
    fit_monitor* monitor = &line->watch_fit();
    std::optional<double> given_variance;
    double accuracy = 0;
    std::atomic<double> noise_variance{ 0 };
    std::atomic<std::size_t> rule{ 0 };
    //! Set-up has its own lock, since it may take seconds while a stream is running. Only
    //! its holder replaces `expected` and `line`.
    std::mutex preparing;
    detector_options options;
    std::mutex following; //!< guards the lock, which the first call of detect() makes
    std::optional<pulse_lock> follower;
    std::shared_ptr<const channel_model> followed; //!< what was expected when it last ran

private:
    std::mutex d_turnstile;
    std::mutex d_mutex;
};

std::vector<std::string> demodulator::rules()
{
    std::vector<std::string> names;
    names.reserve(rule_catalogue.size());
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
    d_engine->options = options;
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
    const outputs out = outputs_into(r);
    if (!d_engine->options.track || !pulse_lock::can_follow(sent())) {
        const auto equalised = [&] {
            const auto lock = d_engine->lock();
            return d_engine->line->stages().equalised(x,
                                                      samples / sent().polarisations());
        }();
        detect_into(equalised ? equalised->data() : x, pulses, out);
        r.diagnostic = take_diagnostic();
        return r;
    }
    const std::lock_guard following(d_engine->following);
    std::optional<pulse_lock>& follower = d_engine->follower;
    if (const auto expected = d_engine->current(); expected != d_engine->followed) {
        follower.emplace(sent(),
                         pulse_lock::probe_for(sent(),
                                               expected->fiber,
                                               d_engine->options.model,
                                               expected->launch_error_db),
                         true);
        d_engine->followed = expected;
    }
    std::size_t left = samples / sent().polarisations();
    std::size_t done = 0;
    for (bool moving = true; moving && done < pulses;) {
        const pulse_lock::run run = follower->next(x, left, pulses - done, true);
        x += run.taken * sent().polarisations();
        left -= run.taken;
        if (const auto launch_db = follower->status().launch_error_db;
            run.searched && launch_db) {
            set_launch_error_db(*launch_db);
            d_engine->followed = d_engine->current();
        }
        detect_into(run.samples, run.pulses, advanced(out, sent().scheme(), done));
        done += run.pulses;
        moving = run.taken + run.pulses > 0;
    }
    follower->skip_to_end(x, left);
    detect_into(nullptr, pulses - done, advanced(out, sent().scheme(), done));
    r.diagnostic = follower->take_diagnostic();
    r.diagnostic = r.diagnostic ? r.diagnostic : take_diagnostic();
    return r;
}

detection demodulator::detect(const burst& found, bool with_b)
{
    const std::size_t length = sent().pulse_length();
    if (found.polarisations != sent().polarisations() ||
        found.payload.size() % length != 0) {
        refuse("the burst does not hold whole pulses of this alphabet");
    }
    if (found.launch_error_db) {
        set_launch_error_db(*found.launch_error_db);
    }
    detection r = blank_detection(sent(), found.payload.size() / length, with_b);
    detect_into(found.payload.data(), r.fit.size(), outputs_into(r));
    r.diagnostic = take_diagnostic();
    return r;
}

void demodulator::detect_into(const cfloat* x, std::size_t pulses, const outputs& out)
{
    if (x == nullptr) {
        erase_pulses(out, sent().scheme(), pulses);
        return;
    }
    const auto lock = d_engine->lock();
    d_engine->line->run(d_engine->rule, x, pulses, out);
    d_engine->noise_variance = d_engine->line->noise_variance();
}

lock_status demodulator::tracking() const
{
    const std::lock_guard following(d_engine->following);
    return d_engine->follower ? d_engine->follower->status() : lock_status();
}

double demodulator::noise_variance() const { return d_engine->noise_variance; }

void demodulator::set_noise_variance(std::optional<double> noise_variance)
{
    require_noise_variance(noise_variance.value_or(0));
    const auto lock = d_engine->lock();
    d_engine->line->set_noise_variance(d_engine->given_variance = noise_variance);
    d_engine->noise_variance = d_engine->line->noise_variance();
}

void demodulator::set_accuracy(double accuracy)
{
    const auto lock = d_engine->lock();
    d_engine->accuracy = require_range("accuracy", accuracy, 0, 1);
    d_engine->line->set_accuracy(accuracy);
}

std::string demodulator::rule() const { return rules()[d_engine->rule]; }

diagnostic demodulator::take_diagnostic(bool ended)
{
    const auto lock = d_engine->lock();
    return d_engine->monitor->take_warning(ended);
}

void demodulator::set_rule(const std::string& rule)
{
    const std::size_t chosen = rule_index(rule);
    const std::lock_guard preparing(d_engine->preparing);
    d_engine->line->prepare(chosen, true);
    d_engine->rule = chosen;
}

void demodulator::set_launch_error_db(double launch_error_db)
{
    const double step =
        nearest_launch_step(require_range("launch_error_db", launch_error_db, -100, 100));
    const std::lock_guard preparing(d_engine->preparing);
    const channel_model& before = *d_engine->expected;
    if (!before.fiber || before.summary() != nullptr || !sent().scheme().has_solitons() ||
        step == before.launch_error_db) {
        return;
    }
    d_engine->expect(model_of(sent(), before.fiber, std::nullopt, step));
}

void demodulator::set_link(const std::optional<nfdm::link>& link)
{
    const std::lock_guard preparing(d_engine->preparing);
    if (auto next = model_of(sent(), link, d_engine->options.model);
        next != d_engine->expected) {
        d_engine->expect(std::move(next));
    }
}

const modulation& demodulator::sent() const { return d_engine->sent; }

std::vector<diagnostic> demodulator::diagnostics() const
{
    const std::lock_guard preparing(d_engine->preparing);
    return d_engine->expected->diagnostics();
}

} // namespace gr::nfdm
