// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/training_checks.h"

#include "channel/channel.h"
#include "detect/pipeline.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

// The highest bit error rate that training accepts. Unrelated bits are wrong half the
// time, and a link with more errors than this carries too little to be worth training.
constexpr double hopeless = 0.3;

// Misalignment is searched for in this many leading bits, with shifts of up to half their
// count in either direction.
constexpr std::size_t compared_bits = 2048;

} // namespace

llr_sample decide_known(const channel_model& channel,
                        const char* name,
                        std::optional<double> variance,
                        const known_pulses& pulses,
                        std::size_t count)
{
    pipeline line(channel, 1);
    const std::size_t rule = rule_index(name);
    line.prepare(rule, false);
    line.set_noise_variance(variance);
    llr_sample seen;
    std::vector<float> llrs(count * channel.sent.bits_per_pulse());
    line.run(rule, pulses.x.data(), count, { nullptr, llrs.data() });
    seen.add(llrs, pulses.bits.data());
    return seen;
}

void require_no_slip(const channel_model& analytic, const known_pulses& pulses)
{
    const std::size_t each = analytic.sent.bits_per_pulse();
    const auto values =
        decide_known(analytic,
                     "gaussian",
                     std::nullopt,
                     pulses,
                     std::min(pulses.count, ceil_div(compared_bits, each)))
            .values();
    const auto count = static_cast<std::ptrdiff_t>(values.size());
    const auto wrong_share = [&](std::ptrdiff_t shift) {
        double wrong = 0;
        double compared = 0;
        for (std::ptrdiff_t i = std::max<std::ptrdiff_t>(0, -shift);
             i < count && i + shift < static_cast<std::ptrdiff_t>(pulses.bits.size());
             ++i, ++compared) {
            wrong += values[i] == 0                                                  ? 0.5
                     : (values[i] > 0) != (pulses.bits[i] == pulses.bits[i + shift]) ? 1
                                                                                     : 0;
        }
        // Four standard deviations are added, so that a chance match does not count.
        return wrong / compared + 2 / std::sqrt(compared);
    };
    const double in_step = wrong_share(0);
    for (std::ptrdiff_t step = 1; step <= count; ++step) {
        const std::ptrdiff_t shift = (step + 1) / 2 * (step % 2 == 0 ? -1 : 1);
        if (wrong_share(shift) < std::min(in_step / 2, hopeless)) {
            refuse("the bits are out of step with the pulses: they fit if the first {} "
                   "are left out",
                   shift > 0 ? fmt::format("{} bit(s)", shift)
                             : fmt::format("{:g} pulse(s)",
                                           static_cast<double>(-shift) /
                                               static_cast<double>(each)));
        }
    }
}

void require_decodable(const llr_sample& seen, std::size_t pulses)
{
    const std::vector<float>& values = seen.values();
    const std::size_t parts = std::clamp<std::size_t>(values.size() / 256, 1, 16);
    for (std::size_t part = 0; part < parts; ++part) {
        const float* first = &values[part * values.size() / parts];
        const std::size_t count = values.size() / parts;
        const auto wrong = static_cast<double>(
            std::count_if(first, first + count, [](float value) { return value < 0; }));
        const auto erased = static_cast<double>(std::count(first, first + count, 0.F));
        if (const double share = wrong / (static_cast<double>(count) - erased);
            share > hopeless) {
            refuse("the bits are out of step with the pulses, or do not belong to them: "
                   "even after training, {:.0f}% are wrong from about pulse {}",
                   100 * share,
                   part * pulses / parts);
        }
    }
}

double estimated_noise(const channel_model& channel, const known_pulses& pulses)
{
    pipeline line(channel, 1);
    line.prepare(0, false);
    line.set_noise_variance(std::nullopt);
    line.run(0, pulses.x.data(), pulses.count, {});
    return line.noise_variance();
}

std::vector<cfloat> with_noise(std::vector<cfloat> x, double variance, std::uint64_t seed)
{
    receiver_noise(seed).add(x.data(), x.data(), x.size(), variance);
    return x;
}

} // namespace gr::nfdm
