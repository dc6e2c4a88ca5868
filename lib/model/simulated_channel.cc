// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/simulated_channel.h"

#include "channel/fiber_stream.h"
#include "signal/shaper.h"

#include <gnuradio/nfdm/instruction_set.h>
#include <gnuradio/nfdm/propagate.h>

namespace gr::nfdm {
namespace {

// One core takes 2e7 samples through a span in a second, so a run takes two at most.
constexpr std::size_t run_work = 40'000'000;
constexpr std::size_t run_samples = 1U << 19U;

} // namespace

std::string simulated_channel::key_of(const std::string& text,
                                      const std::optional<link>& route)
{
    return text + (route ? route->to_json() : "") + instruction_set();
}

known_pulses simulated_channel::random_pulses(std::size_t count, double evolved) const
{
    known_pulses made{ {},
                       std::vector<std::uint8_t>(count * sent.bits_per_pulse()),
                       count };
    random_bits(
        random_key(0, random_stream::set_up), 0, made.bits.size(), made.bits.data());
    const auto pulses = count > 0 ? shaper::of(sent, z(), evolved) : nullptr;
    for (std::size_t p = 0; p < count; ++p) {
        const cfloat* pulse = pulses->shape(made.bits.data() + p * pulses->bits());
        made.x.insert(made.x.end(), pulse, pulse + pulses->length());
    }
    return made;
}

std::size_t simulated_channel::affordable_pulses() const
{
    const grid& g = sent.grid();
    return fiber && fiber_stream::affordable(*fiber, g, sent.peak_amplitude())
               ? std::min(run_samples, run_work / noise_sites(*fiber).sections()) /
                     sent.pulse_length()
               : 0;
}

std::vector<cfloat> simulated_channel::deliver(const std::vector<cfloat>& x,
                                               bool noise,
                                               double accuracy) const
{
    return propagate(fiber->aligned(),
                     sent.grid(),
                     x,
                     random_key(0, random_stream::set_up),
                     noise,
                     accuracy,
                     1,
                     {},
                     sent.polarisations());
}

const known_pulses& simulated_channel::link_run() const
{
    const std::lock_guard lock(d_mutex);
    if (!d_run) {
        const std::size_t count = affordable_pulses();
        known_pulses run = random_pulses(count >= least_run ? count : 0);
        if (run.count > 0) {
            run.x = deliver(run.x, true);
        }
        d_run = std::move(run);
    }
    return *d_run;
}

} // namespace gr::nfdm
