// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/link_simulator.h"

#include "channel/channel.h"
#include "channel/fiber_stream.h"
#include "modulation/scheme.h"
#include "modulation/shaper.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

// The limit on samples times spans in a set-up simulation. One core does 2e7 or more per
// second, so the simulation takes at most two seconds.
constexpr std::size_t run_work = 40'000'000;
constexpr std::size_t run_samples = 1U << 19U;
// The most pulses of several solitons in a run. Four times as many would save `fast` only
// a few percent of its errors. Single solitons have no such limit, since they are quick
// to simulate and `dense` gains 8%.
constexpr std::size_t most_multisolitons = 2048;

// Among noise, solitons are simulated to this share of its amplitude. With such long
// steps their actual error is a tenth of what was asked for, and changes no error rate.
constexpr double soliton_noise_share = 0.5;
constexpr double loosest_accuracy = 0.03;

} // namespace

known_pulses link_simulator::random_pulses(std::size_t count, double evolved) const
{
    known_pulses made{ {},
                       std::vector<std::uint8_t>(count * d_sent.bits_per_pulse()),
                       count };
    random_bits(
        random_key(0, random_stream::set_up), 0, made.bits.size(), made.bits.data());
    const auto pulses =
        count > 0 ? shaper::of(d_sent, d_fiber ? d_fiber->z() : 0, evolved) : nullptr;
    for (std::size_t p = 0; p < count; ++p) {
        const cfloat* pulse = pulses->shape(made.bits.data() + p * pulses->bits());
        made.x.insert(made.x.end(), pulse, pulse + pulses->length());
    }
    return made;
}

std::size_t link_simulator::affordable_pulses() const
{
    const grid& g = d_sent.grid();
    return d_fiber && fiber_stream::affordable(*d_fiber, g, d_sent.peak_amplitude())
               ? std::min(run_samples, run_work / noise_sites(*d_fiber).sections()) /
                     d_sent.pulse_length()
               : 0;
}

std::vector<cfloat>
link_simulator::deliver(std::vector<cfloat> x, bool noise, double accuracy) const
{
    const double noise_amplitude =
        std::sqrt(d_fiber->noise_variance(d_sent.grid(), d_sent.polarisations()) /
                  d_sent.mean_power());
    accuracy = noise && d_sent.scheme().has_solitons()
                   ? std::clamp(soliton_noise_share * noise_amplitude,
                                accuracy,
                                loosest_accuracy)
                   : accuracy;
    channel_settings settings{
        d_fiber->aligned(), 0, random_key(0, random_stream::set_up), accuracy
    };
    settings.amplifier_noise = noise;
    amplify(x, d_launch_db);
    return channel(d_sent.grid(), d_sent.polarisations(), settings).carry(std::move(x));
}

const known_pulses& link_simulator::link_run() const
{
    return d_run.get([this] {
        const std::size_t count = std::min(
            affordable_pulses(),
            d_sent.scheme().outputs.eigenvalues > 1 ? most_multisolitons : SIZE_MAX);
        known_pulses run = random_pulses(count >= least_run ? count : 0);
        if (run.count > 0) {
            run.x = deliver(std::move(run.x), true);
        }
        return run;
    });
}

void link_simulator::check_link_run(std::vector<diagnostic>& warnings,
                                    const char* remedy) const
{
    if (d_fiber && affordable_pulses() < least_run) {
        warnings.push_back(
            diagnose("link_not_simulated",
                     "this link is too costly to simulate at set-up, so the detector "
                     "expects ideal means, without what neighbours and noise do to them, "
                     "and its LLRs are not calibrated{remedy}",
                     arg("remedy", remedy)));
    }
}

} // namespace gr::nfdm
