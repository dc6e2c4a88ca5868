// SPDX-License-Identifier: GPL-3.0-or-later
// These members of the tracker follow a flat fade.
#include "recovery/tracker.h"

namespace gr::nfdm {
namespace {

//! The gain of a fade varies by more than this, in nepers, which is 3 dB.
constexpr double least_fade_range = 0.35;
//! Noise alone keeps far fewer than this share of the known pulses from matching.
constexpr double most_unmatched_share = 0.05;
//! A step of this variance lets a trajectory take each value as it is given.
constexpr double free_step = 1e3;

//! A Doppler frequency of w radians in a unit of time bends the gain by about w^3. These
//! reach from 3e-6 to 5e-4 of the sample rate.
std::vector<trajectory::motion> fade_motions()
{
    std::vector<trajectory::motion> all;
    for (const double bend : { 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1 }) {
        all.push_back({ 0, bend, 1, 0 });
    }
    return all;
}

} // namespace

bool tracker::suspects_fade() const
{
    const auto end = d_states.begin() + static_cast<std::ptrdiff_t>(d_format.pulses);
    const auto [low, high] = d_state.log_gain.range();
    return !d_expected.linked &&
           (high - low > least_fade_range ||
            static_cast<double>(std::count(d_states.begin(), end, state::unmatched)) >
                most_unmatched_share * static_cast<double>(d_matches));
}

void tracker::follow_fade(const preamble_fit& preamble)
{
    const std::size_t capacity = d_format.pulses + preamble.all().size();
    std::array parts{ trajectory(fade_motions(), capacity),
                      trajectory(fade_motions(), capacity) };
    const auto observe_gain = [&](double time, const comparison& seen, double noise) {
        parts[0].observe(time, seen.gain.real(), noise / (2 * seen.energy));
        parts[1].observe(time, seen.gain.imag(), noise / (2 * seen.energy));
    };
    const auto middle_of = [&](std::size_t pulse) {
        return static_cast<double>(start_of(pulse)) +
               static_cast<double>(d_format.pulse - 1) / 2;
    };
    for (const preamble_fit::segment& s : preamble.all()) {
        if (s.valid) {
            observe_gain(s.time, s.seen, receiver_noise());
        }
    }
    d_state.log_gain.restart();
    d_state.phase.restart();
    for (std::size_t pulse = 0; pulse < d_format.pulses; ++pulse) {
        d_states[pulse] = state::skipped;
        if (!d_format.plan.is_known(pulse)) {
            continue;
        }
        const double time = middle_of(pulse);
        const alignment used = d_state.near(time);
        d_input.restore(
            used, start_of(pulse), d_format.pulse, d_restored.data(), d_format.pulse);
        decide(pulse, 1, 1);
        const comparison seen = d_expected.compare_pulse(
            d_expected.as_pulse(d_restored.data()), decided(pulse));
        const double power = std::norm(seen.gain);
        comparison shape = seen;
        shape.gain = 1;
        shape.energy *= power;
        d_states[pulse] = matches(shape) ? state::matched : state::unmatched;
        if (matched(pulse) && seen.slope * power > 0) {
            observe_gain(time, seen, receiver_noise());
            d_state.delay.observe(time,
                                  seen.delay + used.position(time) -
                                      d_state.radio.position(time),
                                  receiver_noise() / (2 * seen.slope * power));
        }
    }
    parts[0].smooth();
    parts[1].smooth();
    double phase = 0;
    for (std::size_t pulse = 0; pulse < d_format.pulses; pulse += observation_stride()) {
        const double time = middle_of(pulse);
        const cdouble gain(parts[0].at(time).first, parts[1].at(time).first);
        phase += std::remainder(std::arg(gain) - phase, 2 * pi);
        d_state.log_gain.observe(time, std::log(std::abs(gain) + 1e-3), 1e-6, free_step);
        d_state.phase.observe(time, phase, 1e-6, free_step);
    }
    d_state.smooth();
}

} // namespace gr::nfdm
