// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/calibration.h"

#include "channel/channel.h"
#include "detect/pipeline.h"

#include <algorithm>
#include <cstring>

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

// A limit must lower the cross-entropy by this many nats. Chance gives
// two free parameters that much once in 3000 times.
constexpr double least_limit_gain = 8;

double cross_entropy(double llr)
{
    return std::max(-llr, 0.0) + std::log1p(std::exp(-std::abs(llr)));
}

// The noise variances are 2 dB apart, starting at Eb/N0 = 3 dB. Forty steps go beyond any
// SNR that single precision can use.
constexpr double variance_step = 1.585;
constexpr int most_steps = 40;

} // namespace

llr_maps simulate_maps(const channel_model& expected,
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

    llr_maps maps;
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
        llr_map map;
        if (expected.fiber && added < link_variance && modelled) {
            map = seen.corrected(plan.learnt);
            scale = map.scale / plan.learnt.optimism;
        } else {
            scale = modelled && seen.is_calibrated()
                        ? 1
                        : seen.scale(scale, modelled && step > 0);
            map = seen.limited(scale);
        }
        if (expected.fiber) {
            // Outliers that are too rare for these pulses to show may still occur.
            map.limit =
                std::min(map.limit, std::log(static_cast<float>(pulses.bits.size())));
        } else if (seen.failures() < prior_errors) {
            // This step also holds for all weaker noise, where the tails vanish.
            map = { static_cast<float>(scale) };
        }
        maps.emplace_back(added + link_variance, map);
        if (added == 0 || (!expected.fiber && seen.failures() < prior_errors)) {
            break;
        }
        // Once errors are rare, the last step uses the link's noise alone.
        noise = seen.failures() < prior_errors ? 0 : noise;
    }
    return maps;
}

llr_map map_at(const llr_maps& maps, double noise)
{
    const auto entry = std::find_if(
        maps.begin(), maps.end(), [&](const auto& e) { return noise >= e.first; });
    if (entry == maps.begin() || entry == maps.end()) {
        return maps.empty() ? llr_map()
                            : (entry == maps.end() ? maps.back() : *entry).second;
    }
    const auto [higher, above] = entry[-1];
    const auto [lower, below] = *entry;
    const double share = std::log(noise / lower) / std::log(higher / lower);
    return { static_cast<float>(below.scale * std::pow(above.scale / below.scale, share)),
             static_cast<float>(1 / (share / above.limit + (1 - share) / below.limit)) };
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
        sum += std::min(cross_entropy(value), most);
    }
    return sum;
}

//! Pools the values by their sign, their exponent and three more bits.
std::vector<llr_sample::pool> llr_sample::pooled() const
{
    std::vector<pool> all(1U << 12U);
    for (const float value : d_values) {
        std::uint32_t bits = 0;
        std::memcpy(&bits, &value, sizeof bits);
        all[bits >> 20U].count += 1;
        all[bits >> 20U].mean += value;
    }
    std::vector<pool> used;
    for (const auto& [count, sum] : all) {
        if (count > 0) {
            used.push_back({ count, sum / count });
        }
    }
    return used;
}

double llr_sample::predicted_errors(const std::vector<pool>& pools, double scale)
{
    double sum = 0;
    for (const auto& [count, mean] : pools) {
        const double size = scale * std::abs(mean);
        // Zero is an erasure.
        sum += size > 0 && size < 12 ? count / (1 + std::exp(size)) : 0;
    }
    return sum;
}

llr_map llr_sample::limited(double scale) const
{
    const llr_map plain{ static_cast<float>(scale) };
    const std::vector<pool> pools = pooled();
    const auto loss_of = [&](const llr_map& map) {
        double total = 0;
        for (const auto& [count, mean] : pools) {
            total += count * cross_entropy(map(static_cast<float>(mean)));
        }
        return total;
    };
    llr_map best = plain;
    double least = loss_of(plain) - least_limit_gain;
    // The limit accounts for some of the errors, so the factor can only rise.
    for (const float rise : { 1.F, 1.15F, 1.3F, 1.5F, 1.75F, 2.F }) {
        for (const float limit :
             { 2.F, 2.5F, 3.F, 3.5F, 4.F, 4.5F, 5.F, 6.F, 7.F, 8.F, 10.F }) {
            const llr_map map{ plain.scale * rise, limit };
            if (const double loss = loss_of(map); loss < least) {
                least = loss;
                best = map;
            }
        }
    }
    return best;
}

llr_map llr_sample::corrected(const llr_correction& learnt) const
{
    llr_map map = limited(scale(learnt.tail_scale, true));
    map.scale *= static_cast<float>(learnt.optimism);
    return map;
}

bool llr_sample::is_calibrated() const
{
    return std::abs(predicted_errors(pooled(), 1) - d_errors) <=
           std::max(tolerance * d_errors, 2 * std::sqrt(d_errors));
}

double llr_sample::scale(double prior, bool firm) const
{
    const std::vector<pool> pools = pooled();
    const auto excess = [&](double scale) {
        return predicted_errors(pools, scale) - d_errors +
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
