// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/demodulator.h>

#include "detect/calibration.h"
#include "detect/fit_monitor.h"
#include "support/require.h"

namespace gr::nfdm {

//! The pipeline behind a lock, with the poor-fit monitor looking on.
class demodulator::engine
{
public:
    engine(std::shared_ptr<const channel_model> known, int threads)
        : channel(std::move(known)),
          symbols(channel->symbols),
          warnings(channel->warnings()),
          d_pipeline(*channel, threads),
          d_monitor(symbols, channel->fiber),
          d_rules(rules().size())
    {
    }

    void set_noise_variance(std::optional<double> variance)
    {
        const auto lock = lock_ahead();
        d_pipeline.set_noise_variance(variance);
        level = d_pipeline.level();
    }

    void set_rule(std::size_t chosen)
    {
        // Under a lock of its own, since this may take seconds while a stream runs.
        const std::lock_guard preparing(d_preparing);
        if (!d_rules[chosen].rule) {
            auto made = d_pipeline.prepare(chosen);
            made.scales = calibrate(*channel, chosen);
            d_rules[chosen] = std::move(made);
        }
        const auto lock = lock_ahead();
        rule = chosen;
    }

    void detect(const cfloat* x, std::size_t pulses, const outputs& out)
    {
        const auto lock = lock_ahead();
        for (std::size_t done = 0, count = 0; done < pulses; done += count) {
            count = std::min(pulses - done, d_monitor.steady_for());
            const cfloat* samples = x + done * symbols.grid().samples();
            const outputs part = d_monitor.completed(after(out, done));
            d_pipeline.run(d_rules[rule], samples, count, part);
            d_monitor.observe(
                samples, count, part, d_pipeline.level(), d_pipeline.estimating());
        }
        level = d_pipeline.level();
    }

    std::string take_warning(bool ended)
    {
        const auto lock = lock_ahead();
        return d_monitor.take_warning(ended);
    }

    const std::shared_ptr<const channel_model> channel;
    const nfdm::alphabet& symbols;
    const std::vector<std::string> warnings;
    std::atomic<double> level{ 0 };
    std::atomic<std::size_t> rule{ 0 };

private:
    //! A mutex is not fair. With a turnstile, a setter gets in after the running call.
    std::unique_lock<std::mutex> lock_ahead()
    {
        const std::lock_guard turnstile(d_turnstile);
        return std::unique_lock(d_mutex);
    }

    outputs after(const outputs& out, std::size_t pulses) const
    {
        const auto moved = [pulses](auto* first, std::size_t each) {
            return first != nullptr ? first + pulses * each : first;
        };
        const std::size_t bits = symbols.bits_per_pulse();
        const std::size_t roots = symbols.max_eigenvalues();
        return {
            moved(out.bits, bits), moved(out.llrs, bits), moved(out.eigenvalues, roots),
            moved(out.b, roots),   moved(out.fit, 1),     moved(out.erased, 1)
        };
    }

    pipeline d_pipeline;
    fit_monitor d_monitor;
    std::vector<pipeline::prepared_rule> d_rules; //!< each made on first use
    std::mutex d_preparing;
    std::mutex d_turnstile;
    std::mutex d_mutex;
};

demodulator::demodulator(const nfdm::alphabet& symbols,
                         std::optional<double> noise_variance,
                         const std::string& rule,
                         const std::optional<nfdm::link>& link,
                         int threads,
                         const std::optional<nfdm::model>& model)
{
    rule_index(rule); // mistakes are named before the set-up, which may take seconds
    require_noise_variance(noise_variance.value_or(0));
    d_engine = std::make_unique<engine>(channel_model::of(symbols, link, model), threads);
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
    with_b = with_b || symbols.modulates_b();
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
    r.warning = take_warning();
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

std::string demodulator::rule() const { return rules()[d_engine->rule]; }

std::string demodulator::take_warning(bool ended)
{
    return d_engine->take_warning(ended);
}

void demodulator::set_rule(const std::string& rule)
{
    d_engine->set_rule(rule_index(rule));
}

const alphabet& demodulator::alphabet() const { return d_engine->symbols; }

const std::vector<std::string>& demodulator::warnings() const
{
    return d_engine->warnings;
}

} // namespace gr::nfdm
