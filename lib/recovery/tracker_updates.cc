// SPDX-License-Identifier: GPL-3.0-or-later
// These members of the tracker turn measurements into updates of the channel's
// trajectories.
#include "recovery/tracker.h"

#include <utility>

namespace gr::nfdm {
namespace {

//! A pilot that misses the prediction by this many standard deviations shows a slip.
//! Noise alone does that to one pilot in 150 000.
constexpr double slip_deviations = 4.5;

} // namespace

void tracker::start(const preamble_fit& preamble)
{
    d_error_power = preamble.error_power();
    d_noise_samples = static_cast<double>(d_expected.preamble.size());
    d_noise_sum = d_preamble_noise =
        std::max(preamble.noise_variance() - d_expected.preamble_jitter,
                 std::min(preamble.noise_variance(), d_expected.link_variance)) *
        d_noise_samples;
    publish_noise();
    d_excess = 0;
    const double noise = receiver_noise() + d_expected.link_variance;
    const expected_burst::scatter jitter =
        d_format.sweep > 0 ? expected_burst::scatter() : d_expected.jitter;
    double energy = 1e-30;
    for (const preamble_fit::segment& s : preamble.all()) {
        if (s.valid) {
            d_state.log_gain.observe(s.time,
                                     std::log(std::abs(s.seen.gain)),
                                     noise / (2 * s.seen.energy) + jitter.gain);
            d_state.phase.observe(s.time,
                                  std::arg(s.seen.gain),
                                  noise / (2 * s.seen.energy) + jitter.phase);
            energy += s.seen.energy;
        }
    }
    for (trajectory& angle : d_state.rotation) {
        angle.observe(
            static_cast<double>(d_format.guard + d_format.half), 0, noise / (2 * energy));
    }
    if (d_format.sweep == 0) {
        const auto [delay, slope] = preamble.pulse_delay();
        d_state.delay.observe(static_cast<double>(d_format.half),
                              delay,
                              noise / (2 * slope) +
                                  jitter.delay / preamble_fit::segments);
        return;
    }
    const double slope =
        energy *
        std::pow(2 * pi * d_format.sweep / static_cast<double>(d_format.polarisations),
                 2) /
        12;
    // In a sweep, phase noise is indistinguishable from a delay. The variance of that
    // delay is the phase variance over half the preamble, divided by the squared angular
    // frequency of the band's edge.
    const double confusion = d_state.phase.likeliest().walk *
                             static_cast<double>(d_format.half) / trajectory::unit /
                             std::pow(pi * d_format.sweep, 2);
    d_state.delay.observe(static_cast<double>(d_format.guard + d_format.half),
                          0,
                          noise / (2 * slope) + confusion);
}

//! Adds a pulse's gain, phase, delay and polarisation to the trajectories.
void tracker::observe(std::size_t pulse, const comparison& seen, const alignment& used)
{
    const auto samples = static_cast<double>(d_format.pulse);
    const double time = static_cast<double>(start_of(pulse)) + (samples - 1) / 2;
    const double position = used.position(time);
    const double carrier = used.carrier(position) - d_state.radio.carrier(position);
    // In a long batch, the phase may have moved far from the one that was used.
    const auto unwrapped = [&](double phase, double period) {
        const double predicted = d_state.phase.at(time).first;
        return d_expected.blind ? predicted + std::remainder(phase - predicted, period)
                                : phase;
    };
    if (seen.blind) {
        d_state.phase.observe(time,
                              unwrapped(seen.blind->phase + carrier, pi / 2),
                              seen.blind->phase_variance + d_expected.pulse_phase_jitter);
        d_state.delay.observe(time,
                              seen.blind->delay + position - d_state.radio.position(time),
                              seen.blind->delay_variance + d_expected.jitter.delay);
        return;
    }
    const double noise = fade_at(used) * std::max(receiver_noise(), d_excess) / 2;
    // Wrong decisions can lock the loop to a wrong value, which a pilot must be able
    // to leave.
    const bool pilot = pulse > 0 && d_format.plan.is_known(pulse) &&
                       !d_format.plan.is_known(pulse - 1) && d_causal;
    const auto update = [&](trajectory& path, double value, double variance) {
        const double miss = pilot ? std::pow(value - path.at(time).first, 2) : 0;
        path.observe(time,
                     value,
                     variance,
                     miss > slip_deviations * slip_deviations * variance ? miss : 0);
    };
    update(d_state.log_gain,
           std::log(std::norm(seen.gain) * std::pow(used.gain / d_state.radio.gain, 2)) /
               2,
           noise / seen.energy + d_expected.jitter.gain);
    update(d_state.phase,
           unwrapped(std::arg(seen.gain) + carrier, 2 * pi),
           noise / seen.energy + d_expected.pulse_phase_jitter);
    d_state.delay.observe(time,
                          seen.delay + position - d_state.radio.position(time),
                          noise / seen.slope + d_expected.jitter.delay);
    if (!d_state.rotation.empty()) {
        const auto rotation = (jones_matrix::rotation(used.rotation) *
                               jones_matrix::rotation(seen.rotation))
                                  .rotation_angles();
        for (std::size_t i = 0; i < rotation.size(); ++i) {
            d_state.rotation[i].observe(time,
                                        rotation[i],
                                        noise / (seen.energy * d_expected.observable[i]) +
                                            d_expected.jitter.rotation);
        }
    }
}

} // namespace gr::nfdm
