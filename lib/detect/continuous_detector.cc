// SPDX-License-Identifier: GPL-3.0-or-later
// The rules for carriers: their set-up, and a word on a poor fit.
#include "detect/calibration.h"
#include "detect/carrier_pipeline.h"
#include "detect/detector.h"
#include "support/require.h"

#include <gnuradio/nfdm/propagate.h>

#include <utility>

namespace gr::nfdm {
namespace {

//! From these many pulses of a link's run, a carrier's gain is known to a twentieth of
//! its noise.
constexpr std::size_t gain_pulses = 512;

//! Filters, lumped gain and the noise's own Kerr effect shrink and turn the points.
void learn_gains(const carrier_model& channel,
                 carrier_pipeline& line,
                 carrier_pipeline::prepared_rule& rule)
{
    const known_pulses& run = channel.link_run();
    const std::size_t pulses = std::min(run.count, gain_pulses);
    const std::size_t carriers = rule.gains.size();
    const std::size_t point_bits = channel.sent.bits_per_pulse() / carriers;
    std::vector<cfloat> points(pulses * carriers);
    demodulator::outputs out;
    out.points = points.data();
    line.run(rule, run.x.data(), pulses, out);
    for (std::size_t n = 0; n < carriers; ++n) {
        cdouble overlap;
        double power = 0;
        for (std::size_t i = n; i < points.size(); i += carriers) {
            const cdouble sent =
                channel.continuous.parameters()
                    .constellation[pack_bits(&run.bits[i * point_bits], point_bits)];
            overlap += cdouble(points[i]) * std::conj(sent);
            power += std::norm(sent);
        }
        rule.gains[n] *= std::abs(overlap) > 0 ? cfloat(overlap / power) : 1;
    }
}

void learn_residual(const carrier_model& channel, carrier_pipeline::prepared_rule& rule)
{
    const auto count = static_cast<std::size_t>(carrier_pipeline::recorded_pulses);
    const std::size_t samples = channel.plan.samples;
    const bool linked = channel.link_run().count > 0;
    const std::vector<cfloat> x =
        linked ? std::vector(channel.link_run().x.data(),
                             channel.link_run().x.data() + count * samples)
               : channel.random_pulses(count, channel.z()).x;
    const auto residual_at = [&](double level) {
        carrier_pipeline line(channel, 1);
        line.run(
            { channel.weighting, channel.phases }, add_noise(x, level).data(), count, {});
        return line.record().residual / std::max(line.record().pulses, 1.0);
    };
    // A point is then 16 dB above its noise, where 16-QAM begins to err.
    const double level = channel.sent.mean_power() * static_cast<double>(samples) /
                         static_cast<double>(40 * channel.continuous.count());
    const std::array<double, 3> added{ 0, level / 4, level };
    for (std::size_t i = 0; i < added.size(); ++i) {
        rule.levels[i] = added[i] - (linked ? 0 : channel.link_variance());
        rule.residuals[i] = residual_at(added[i]);
        if (i > 0) { // so that the lines can be inverted
            const double least = rule.residuals[i - 1] + (added[i] - added[i - 1]) / 10;
            rule.residuals[i] = std::max(rule.residuals[i], least);
        }
    }
}

class carrier_rules : public detector
{
public:
    carrier_rules(std::shared_ptr<const carrier_model> known, int threads)
        : d_channel(std::move(known)),
          d_pipeline(*d_channel, threads)
    {
    }

    const simulated_channel& channel() const override { return *d_channel; }
    std::vector<std::string> warnings() const override { return d_channel->warnings(); }

    void prepare(std::size_t index, bool calibrated) override
    {
        const std::string name = demodulator::rules()[index];
        if (name == "waveform") {
            refuse(
                R"(rule "waveform" would need 2^{} waveforms; carriers take the other rules)",
                d_channel->sent.bits_per_pulse());
        }
        const bool weighed = index != d_euclidean;
        auto& slot = slot_of(index);
        if (slot) {
            return;
        }
        carrier_pipeline::prepared_rule rule{ weighed ? d_channel->weighting
                                                      : kernels::weighting::equal,
                                              d_channel->phases };
        carrier_pipeline line(*d_channel, 1);
        learn_gains(*d_channel, line, rule);
        learn_residual(*d_channel, rule);
        const auto decide =
            [&](double level, const cfloat* x, std::size_t pulses, float* llrs) {
                line.set_noise_variance(level);
                line.run(rule, x, pulses, { nullptr, llrs });
            };
        // A pulse has many bits, so a level always gets one batch, and for few bits some
        // 20 000.
        const double pulses =
            std::max(2e4 / static_cast<double>(d_channel->sent.bits_per_pulse()),
                     calibration_batch + 1.0);
        if (calibrated) {
            rule.scales = d_channel->calibration(weighed ? "gaussian" : name, [&] {
                return simulate_scales(*d_channel,
                                       { decide, level_nanoseconds / pulses });
            });
        }
        slot = std::move(rule);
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
             bool /*watched*/) override
    {
        d_pipeline.run(*slot_of(rule), x, pulses, out);
    }

    std::string take_warning(bool ended) override
    {
        const carrier_pipeline::fit_record& seen = d_pipeline.record();
        if (seen.pulses < (ended ? 4 : carrier_pipeline::recorded_pulses) ||
            std::exchange(d_assessed, true)) {
            return {};
        }
        const cvector& points = d_channel->continuous.parameters().constellation;
        double gap = HUGE_VAL;
        double power = 0;
        for (std::size_t p = 0; p < points.size(); ++p) {
            power += std::norm(points[p]) / static_cast<double>(points.size());
            for (std::size_t q = 0; q < p; ++q) {
                gap = std::min(gap, std::norm(points[p] - points[q]));
            }
        }
        // Points that lie anywhere are a sixth of the squared gap from the nearest. Half
        // of that means several percent of errors, and is news unless the noise explains
        // it.
        if (seen.error < std::max(gap / 12 * seen.pulses, 2 * seen.expected) &&
            seen.power > power * seen.pulses / 4) {
            return {};
        }
        return fmt::format(
            "the pulses fit the carriers badly, with points at {:+.1f} dB of their size; "
            "the likely cause: the level, the timing or the phase, which burst_sync "
            "mends, or other carriers or another link",
            10 * std::log10(seen.power / (power * seen.pulses)));
    }

private:
    //! All rules but one are the same for carriers.
    std::optional<carrier_pipeline::prepared_rule>& slot_of(std::size_t rule)
    {
        return rule == d_euclidean ? d_equal : d_weighed;
    }

    std::shared_ptr<const carrier_model> d_channel;
    carrier_pipeline d_pipeline;
    std::size_t d_euclidean = rule_index("euclidean");
    std::optional<carrier_pipeline::prepared_rule> d_equal;
    std::optional<carrier_pipeline::prepared_rule> d_weighed;
    bool d_assessed = false;
};

} // namespace

std::unique_ptr<detector>
continuous_detector(const carriers& sent, const std::optional<link>& fiber, int threads)
{
    return std::make_unique<carrier_rules>(carrier_model::of(sent, fiber), threads);
}

} // namespace gr::nfdm
