// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/demodulator.h>

#include "detect/detector.h"
#include "detect/rule.h"
#include "support/require.h"

#include <atomic>

namespace gr::nfdm {

std::unique_ptr<detector> detector::of(const modulation& sent,
                                       const std::optional<link>& fiber,
                                       int threads,
                                       const std::optional<model>& trained)
{
    if (const alphabet* symbols = sent.as_alphabet()) {
        return soliton_detector(*symbols, fiber, threads, trained);
    }
    if (trained) {
        refuse("a trained model is for an alphabet, and cannot serve carriers");
    }
    return continuous_detector(*sent.as_carriers(), fiber, threads);
}

//! A detector behind a lock.
class demodulator::engine
{
public:
    explicit engine(std::unique_ptr<detector> made)
        : sent(made->channel().sent),
          warnings(made->warnings()),
          d_detector(std::move(made))
    {
    }

    void set_noise_variance(std::optional<double> variance)
    {
        const auto lock = lock_ahead();
        d_detector->set_noise_variance(variance);
        level = d_detector->level();
    }

    void set_rule(std::size_t chosen)
    {
        // Under a lock of its own, since this may take seconds while a stream runs.
        const std::lock_guard preparing(d_preparing);
        d_detector->prepare(chosen, true);
        const auto lock = lock_ahead();
        rule = chosen;
    }

    void detect(const cfloat* x, std::size_t pulses, const outputs& out)
    {
        const auto lock = lock_ahead();
        d_detector->run(rule, x, pulses, out, true);
        level = d_detector->level();
    }

    std::string take_warning(bool ended)
    {
        const auto lock = lock_ahead();
        return d_detector->take_warning(ended);
    }

    const modulation& sent;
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

    std::unique_ptr<detector> d_detector;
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
    : demodulator(modulation(symbols), noise_variance, rule, link, threads, model)
{
}

demodulator::demodulator(const modulation& sent,
                         std::optional<double> noise_variance,
                         const std::string& rule,
                         const std::optional<nfdm::link>& link,
                         int threads,
                         const std::optional<nfdm::model>& model)
{
    rule_index(rule); // mistakes are named before the set-up, which may take seconds
    require_noise_variance(noise_variance.value_or(0));
    d_engine = std::make_unique<engine>(detector::of(sent, link, threads, model));
    set_noise_variance(noise_variance);
    set_rule(rule);
}

demodulator::demodulator(demodulator&&) noexcept = default;
demodulator& demodulator::operator=(demodulator&&) noexcept = default;
demodulator::~demodulator() = default;

detection demodulator::detect(const cfloat* x, std::size_t samples, bool with_b)
{
    const nfdm::alphabet* symbols = sent().as_alphabet();
    const std::size_t length = sent().pulse_length();
    if (samples % length != 0) {
        refuse("x has {} samples, but must be whole pulses of {}: {} trail after the "
               "last one",
               samples / sent().polarisations(),
               sent().grid().samples(),
               samples % length / sent().polarisations());
    }
    const std::size_t pulses = samples / length;
    const std::size_t bits = pulses * sent().bits_per_pulse();
    const std::size_t roots = symbols != nullptr ? symbols->max_eigenvalues() : 0;
    with_b = symbols != nullptr && (with_b || symbols->modulates_b());
    detection r{ std::vector<std::uint8_t>(bits),
                 std::vector<float>(bits),
                 { pulses, roots },
                 { pulses, with_b ? roots * sent().polarisations() : 0 },
                 std::vector<float>(pulses),
                 std::vector<std::uint8_t>(pulses),
                 {},
                 { pulses, symbols != nullptr ? 0 : sent().as_carriers()->count() } };
    detect_into(x,
                pulses,
                { r.bits.data(),
                  r.llrs.data(),
                  r.eigenvalues.data(),
                  with_b ? r.b.data() : nullptr,
                  r.fit.data(),
                  r.erased.data(),
                  r.points.data() });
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

const modulation& demodulator::sent() const { return d_engine->sent; }

const alphabet& demodulator::alphabet() const
{
    if (sent().as_alphabet() == nullptr) {
        refuse("this demodulator is for carriers, and has no alphabet");
    }
    return *sent().as_alphabet();
}

const std::vector<std::string>& demodulator::warnings() const
{
    return d_engine->warnings;
}

} // namespace gr::nfdm
