// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/calibration.h"

#include "channel/channel.h"
#include "detect/pipeline.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

// Each noise variance is simulated until its time is up or this many errors have
// occurred, which give the factor to 5%.
constexpr double enough_errors = 500;
constexpr std::size_t batch = calibration_batch;

// A firm prior has the weight of this many errors, so it is trusted to 20%. The noise is
// lowered until a step has fewer errors, since later steps would add little.
constexpr double prior_errors = 25;

// LLRs are left unscaled if the predicted count of errors is within this fraction of the
// observed count, or within two standard deviations. That costs a decoder under 0.01 dB.
constexpr double tolerance = 0.15;

// The noise variances are 2 dB apart, starting at Eb/N0 = 3 dB. Forty steps go beyond any
// SNR that single precision can use.
constexpr double variance_step = 1.585;
constexpr int most_steps = 40;

} // namespace

llr_scales simulate_scales(const channel_model& expected,
                           std::size_t rule,
                           const calibration_plan& plan)
{
    const std::size_t samples = expected.sent.pulse_length();
    const std::size_t bits = expected.sent.bits_per_pulse();
    const auto most = plan.cost > 0 && bits > 0
                          ? static_cast<std::size_t>(step_nanoseconds / plan.cost)
                          : 0;
    if (most < batch || (expected.fiber && expected.simulator.link_run().count == 0)) {
        return {};
    }
    // Without a link, the same pulses are reused with fresh noise.
    const known_pulses pulses =
        expected.fiber
            ? expected.simulator.link_run()
            : expected.simulator.random_pulses(std::min<std::size_t>(most, 1024));
    const double link_variance = std::max(expected.link_variance(), expected.floor());
    std::vector<float> llrs(batch * bits);
    std::vector<cfloat> noisy(batch * samples);
    pipeline trial(expected, 1);
    trial.prepare(rule, false);

    llr_scales scales;
    double noise = expected.sent.mean_power() * static_cast<double>(samples) /
                   static_cast<double>(2 * bits);
    double scale = 1;
    for (int step = 0; step < most_steps; ++step, noise /= variance_step) {
        const double added = noise > 1.3 * link_variance ? noise - link_variance : 0;
        trial.set_noise_variance(added);
        receiver_noise receiver(step + 1U, random_stream::set_up);
        llr_sample seen;
        // The link's noise is the same in each pass over its pulses, so few passes are
        // useful.
        const std::size_t count =
            !expected.fiber ? most : pulses.count * (added > link_variance ? 4 : 1);
        for (std::size_t done = 0;
             done < std::min(count, 8 * most) && seen.failures() < enough_errors;
             done += batch) {
            const std::size_t first = done % (pulses.count / batch * batch);
            receiver.add(&pulses.x[first * samples], noisy.data(), noisy.size(), added);
            trial.run(rule, noisy.data(), batch, { nullptr, llrs.data() });
            seen.add(llrs, &pulses.bits[first * bits]);
        }
        // A factor near 1 shows that the rule's model is correct apart from its tails.
        const bool modelled = scale > 0.5;
        if (expected.fiber && added < link_variance && modelled) {
            scale = seen.scale(plan.learnt.tail_scale, true) * plan.learnt.optimism;
        } else {
            scale = modelled && seen.is_calibrated()
                        ? 1
                        : seen.scale(scale, modelled && step > 0);
        }
        scales.emplace_back(added + link_variance, scale);
        if (added == 0 || (!expected.fiber && seen.failures() < prior_errors)) {
            break;
        }
        // Once errors are rare, the last step uses the link's noise alone.
        noise = seen.failures() < prior_errors ? 0 : noise;
    }
    return scales;
}

float scale_at(const llr_scales& scales, double noise)
{
    const auto entry = std::find_if(
        scales.begin(), scales.end(), [&](const auto& e) { return noise >= e.first; });
    if (entry == scales.begin() || entry == scales.end()) {
        return static_cast<float>(scales.empty()            ? 1
                                  : entry == scales.begin() ? entry->second
                                                            : scales.back().second);
    }
    const auto [higher, its_scale] = entry[-1];
    return static_cast<float>(
        entry->second *
        std::pow(its_scale / entry->second,
                 std::log(noise / entry->first) / std::log(higher / entry->first)));
}

void llr_sample::add(const std::vector<float>& llrs, const std::uint8_t* bits)
{
    for (std::size_t i = 0; i < llrs.size(); ++i) {
        d_values.push_back(bits[i] != 0 ? llrs[i] : -llrs[i]);
        d_errors += d_values.back() < 0 ? 1 : 0;
        d_erasures += d_values.back() == 0 ? 1 : 0;
    }
}

double llr_sample::loss(double most) const
{
    double sum = 0;
    for (const double value : d_values) {
        sum += std::min(std::max(-value, 0.0) + std::log1p(std::exp(-std::abs(value))),
                        most);
    }
    return sum;
}

double llr_sample::predicted_errors(double scale) const
{
    double sum = 0;
    for (const float value : d_values) {
        const double size = scale * std::abs(value);
        sum += size > 0 && size < 12 ? 1 / (1 + std::exp(size)) : 0; // zero is an erasure
    }
    return sum;
}

bool llr_sample::is_calibrated() const
{
    return std::abs(predicted_errors(1) - d_errors) <=
           std::max(tolerance * d_errors, 2 * std::sqrt(d_errors));
}

double llr_sample::scale(double prior, bool firm) const
{
    const auto excess = [&](double scale) {
        return predicted_errors(scale) - d_errors +
               (firm ? prior_errors : 1) * (prior / scale - 1);
    };
    double low = 1e-6;
    double high = 1e2;
    for (int halving = 0; halving < 12; ++halving) {
        const double middle = std::sqrt(low * high);
        (excess(middle) > 0 ? low : high) = middle;
    }
    return std::sqrt(low * high);
}

} // namespace gr::nfdm
