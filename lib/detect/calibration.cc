// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/calibration.h"

#include "kernels/noise.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

// A level is done at this many errors, which give the factor to 5%, or after this time.
constexpr double enough_errors = 500;
constexpr double level_nanoseconds = 3e7;
constexpr std::size_t batch = 64;

// A firm prior counts as this many errors, so it is trusted to 20%. Levels are tried
// until one has fewer, since its factor would say little more than the one before.
constexpr double prior_errors = 25;

// LLRs are left as they are while their promise is within this share of the errors, or
// two deviations: a decoder loses less than 0.01 dB by that.
constexpr double tolerance = 0.15;

// 2 dB apart. The first is where a bit has twice the noise's energy; 40 of them reach
// past any SNR that single precision can use.
constexpr double level_step = 1.585;
constexpr int most_levels = 40;

llr_scales simulate(const channel_model& channel, std::size_t index)
{
    const alphabet& symbols = channel.symbols;
    const std::size_t samples = symbols.grid().samples();
    const std::size_t bits = symbols.bits_per_pulse();
    pipeline line(channel, 1);
    auto rule = line.prepare(index);
    const double cost = rule.rule->calibration_cost();
    const auto most =
        cost > 0 && bits > 0 ? static_cast<std::size_t>(level_nanoseconds / cost) : 0;
    if (most < batch || (channel.fiber && channel.link_run().count == 0)) {
        return {};
    }
    // Without a link the same pulses serve again and again, with fresh noise.
    const known_pulses pulses =
        channel.fiber ? channel.link_run()
                      : random_pulses(symbols, std::min<std::size_t>(most, 1024));
    const double link_variance = std::max(channel.link_variance(), channel.floor());
    const auto set =
        channel.hypotheses(rule.rule->needs() == decision_rule::input::eigenvalues_and_b);

    llr_scales scales;
    std::vector<cfloat> noisy(batch * samples);
    double noise = symbols.mean_power() * static_cast<double>(samples) /
                   static_cast<double>(2 * bits);
    double scale = 1;
    for (int step = 0; step < most_levels; ++step, noise /= level_step) {
        const double level = noise > 1.3 * link_variance ? noise - link_variance : 0;
        line.set_noise_variance(level);
        llr_sample seen;
        // The link's noise is the same in each pass, so it is worth few of them.
        const std::size_t count =
            !channel.fiber ? most : pulses.count * (level > link_variance ? 4 : 1);
        for (std::size_t done = 0;
             done < std::min(count, 8 * most) && seen.failures() < enough_errors;
             done += batch) {
            const std::size_t first = done % (pulses.count / batch * batch);
            kernels::add_noise(&pulses.x[first * samples],
                               noisy.data(),
                               noisy.size(),
                               level,
                               random_key(step + 1, random_stream::set_up),
                               done * samples);
            seen.add(line, rule, noisy.data(), &pulses.bits[first * bits], batch);
        }
        // A factor near 1 shows a rule whose model is right but for its tails.
        const bool modelled = scale > 0.5;
        if (channel.fiber && level < link_variance && modelled) {
            scale = seen.scale(set->tail_scale, true) * set->optimism;
        } else {
            scale =
                modelled && seen.honest() ? 1 : seen.scale(scale, modelled && step > 0);
        }
        scales.emplace_back(level + link_variance, scale);
        if (level == 0 || (!channel.fiber && seen.failures() < prior_errors)) {
            break;
        }
        noise =
            seen.failures() < prior_errors ? 0 : noise; // on to the link's noise alone
    }
    return scales;
}

} // namespace

void llr_sample::add(pipeline& line,
                     pipeline::prepared_rule& rule,
                     const cfloat* x,
                     const std::uint8_t* bits,
                     std::size_t count)
{
    std::vector<float> llrs(count * line.channel().symbols.bits_per_pulse());
    line.run(rule, x, count, { nullptr, llrs.data() });
    for (std::size_t i = 0; i < llrs.size(); ++i) {
        d_values.push_back(bits[i] != 0 ? llrs[i] : -llrs[i]);
        d_errors += d_values.back() < 0 ? 1 : 0;
        d_erasures += d_values.back() == 0 ? 1 : 0;
    }
}

double llr_sample::loss() const
{
    double sum = 0;
    for (const double value : d_values) {
        sum += std::max(-value, 0.0) + std::log1p(std::exp(-std::abs(value)));
    }
    return sum;
}

double llr_sample::promised(double scale) const
{
    double sum = 0;
    for (const float value : d_values) {
        const double size = scale * std::abs(value);
        sum += size > 0 && size < 12 ? 1 / (1 + std::exp(size)) : 0; // zero is an erasure
    }
    return sum;
}

bool llr_sample::honest() const
{
    return std::abs(promised(1) - d_errors) <=
           std::max(tolerance * d_errors, 2 * std::sqrt(d_errors));
}

double llr_sample::scale(double prior, bool firm) const
{
    const auto excess = [&](double scale) {
        return promised(scale) - d_errors +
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

llr_scales calibrate(const channel_model& channel, std::size_t rule)
{
    const std::string name = demodulator::rules()[rule];
    if (channel.training) {
        const auto found = channel.training->scales.find(name);
        return { { 1, found != channel.training->scales.end() ? found->second : 1 } };
    }
    return channel.calibration(name, [&] { return simulate(channel, rule); });
}

} // namespace gr::nfdm
