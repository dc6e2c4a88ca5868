// SPDX-License-Identifier: GPL-3.0-or-later
// An alphabet's pipeline, with the poor-fit monitor looking on.
#include "detect/calibration.h"
#include "detect/detector.h"
#include "detect/fit_monitor.h"
#include "detect/pipeline.h"

namespace gr::nfdm {
namespace {

//! The factors of a rule at all noise levels: a trained model's, or from simulated
//! pulses.
llr_scales calibrate(const channel_model& channel, std::size_t index)
{
    const std::string name = demodulator::rules()[index];
    if (channel.training) {
        const auto found = channel.training->scales.find(name);
        return { { 1, found != channel.training->scales.end() ? found->second : 1 } };
    }
    return channel.calibration(name, [&] {
        pipeline line(channel, 1);
        auto rule = line.prepare(index);
        const auto set = channel.hypotheses(rule.rule->needs() ==
                                            decision_rule::input::eigenvalues_and_b);
        const auto decide =
            [&](double level, const cfloat* x, std::size_t pulses, float* llrs) {
                if (level != line.level()) {
                    line.set_noise_variance(level);
                }
                line.run(rule, x, pulses, { nullptr, llrs });
            };
        return simulate_scales(
            channel,
            { decide, rule.rule->calibration_cost(), set->tail_scale, set->optimism });
    });
}

class monitored_pipeline : public detector
{
public:
    monitored_pipeline(std::shared_ptr<const channel_model> known, int threads)
        : d_channel(std::move(known)),
          d_pipeline(*d_channel, threads),
          d_monitor(
              d_channel->symbols, d_channel->fiber, d_channel->training.has_value()),
          d_rules(demodulator::rules().size())
    {
    }

    const simulated_channel& channel() const override { return *d_channel; }
    std::vector<std::string> warnings() const override { return d_channel->warnings(); }

    void prepare(std::size_t rule, bool calibrated) override
    {
        if (!d_rules[rule].rule) {
            auto made = d_pipeline.prepare(rule);
            made.scales = calibrated ? calibrate(*d_channel, rule) : llr_scales();
            d_rules[rule] = std::move(made);
        }
    }

    void set_noise_variance(std::optional<double> variance) override
    {
        d_pipeline.set_noise_variance(variance);
    }
    double level() const override { return d_pipeline.level(); }

    void run(std::size_t rule,
             const cfloat* x,
             std::size_t pulses,
             const demodulator::outputs& out,
             bool watched) override
    {
        if (!watched) {
            d_pipeline.run(d_rules[rule], x, pulses, out);
        }
        for (std::size_t done = 0, count = 0; watched && done < pulses; done += count) {
            count = std::min(pulses - done, d_monitor.steady_for());
            const cfloat* samples = x + done * d_channel->sent.pulse_length();
            const demodulator::outputs part = d_monitor.completed(after(out, done));
            d_pipeline.run(d_rules[rule], samples, count, part);
            d_monitor.observe(
                samples, count, part, d_pipeline.level(), d_pipeline.estimating());
        }
    }

    std::string take_warning(bool ended) override
    {
        return d_monitor.take_warning(ended);
    }

private:
    demodulator::outputs after(const demodulator::outputs& out, std::size_t pulses) const
    {
        const auto moved = [pulses](auto* first, std::size_t each) {
            return first != nullptr ? first + pulses * each : first;
        };
        const std::size_t bits = d_channel->symbols.bits_per_pulse();
        const std::size_t roots = d_channel->symbols.max_eigenvalues();
        return { moved(out.bits, bits),
                 moved(out.llrs, bits),
                 moved(out.eigenvalues, roots),
                 moved(out.b, roots * d_channel->sent.polarisations()),
                 moved(out.fit, 1),
                 moved(out.erased, 1) };
    }

    std::shared_ptr<const channel_model> d_channel;
    pipeline d_pipeline;
    fit_monitor d_monitor;
    std::vector<pipeline::prepared_rule> d_rules; //!< each made on first use
};

} // namespace

std::unique_ptr<detector> soliton_detector(const alphabet& symbols,
                                           const std::optional<link>& fiber,
                                           int threads,
                                           const std::optional<model>& trained)
{
    return std::make_unique<monitored_pipeline>(
        channel_model::of(symbols, fiber, trained), threads);
}

} // namespace gr::nfdm
