// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/channel_state.h"

#include <algorithm>
#include <functional>

namespace gr::nfdm {
namespace {

// These are the motion models of each tracked quantity, with the steady one first.
// Neighbouring models differ by a factor of ten or thirty in variance, within which a
// smoother loses little accuracy. A unit of time is trajectory::unit samples.

// The preamble leaves a frequency error of up to 0.1 rad per unit. The phase noise of a
// laser or oscillator is a random walk whose variance per unit is 2 pi 256 times the
// linewidth, which here ranges from 2e-8 to 1e-5 of the sample rate. A frequency drift of
// 1e-8 of the sample rate per sample is a curvature of 0.004.
const std::vector<trajectory::motion>& phase_motions()
{
    static const std::vector<trajectory::motion> all{
        { 0, 0, 1e-2, 0 },          { 0, 1e-9, 1e-2, 1e-8 },
        { 3e-5, 1e-7, 1e-2, 1e-4 }, { 3e-4, 1e-7, 1e-2, 1e-4 },
        { 3e-3, 1e-7, 1e-2, 1e-4 }, { 3e-4, 1e-4, 1e-2, 1e-3 },
        { 2e-2, 1e-6, 1e-2, 1e-4 }
    };
    return all;
}

// After the steady gain come gains that swing by 1 dB in 1000, 300, 100 and 30 units, and
// one that follows a random walk.
const std::vector<trajectory::motion>& gain_motions()
{
    static const std::vector<trajectory::motion> all{
        { 0, 0, 0, 0 },       { 0, 2e-9, 1e-6, 0 }, { 0, 6e-8, 1e-5, 0 },
        { 0, 2e-6, 6e-5, 0 }, { 0, 6e-5, 6e-4, 0 }, { 3e-4, 0, 0, 0 }
    };
    return all;
}

// The sample clock has an error of about 200 ppm, which is either constant or drifting.
const std::vector<trajectory::motion>& delay_motions()
{
    static const std::vector<trajectory::motion> all{ { 0, 0, 2.6e-3, 0 },
                                                      { 0, 1e-8, 2.6e-3, 0 } };
    return all;
}

// The polarisation is constant, rotates uniformly by a radian in 100 units, or wanders at
// one of three increasing speeds.
const std::vector<trajectory::motion>& rotation_motions()
{
    static const std::vector<trajectory::motion> all{ { 0, 0, 0, 0 },
                                                      { 0, 0, 1e-4, 0 },
                                                      { 0, 1e-7, 1e-4, 1e-8 },
                                                      { 1e-5, 3e-6, 1e-3, 0 },
                                                      { 3e-4, 1e-4, 1e-3, 0 } };
    return all;
}

//! The preamble adds an observation for each of its 16 segments. One more allows for
//! rounding.
constexpr std::size_t preamble_observations = 17;

template <class Action>
void for_each_trajectory(channel_state& state, Action action)
{
    for (trajectory* path : { &state.log_gain, &state.phase, &state.delay }) {
        action(*path);
    }
    std::for_each(state.rotation.begin(), state.rotation.end(), action);
}

} // namespace

motion_odds motion_odds::operator-(const motion_odds& other) const
{
    return { { values[0] - other.values[0], values[1] - other.values[1] } };
}

void motion_odds::add(const motion_odds& evidence)
{
    for (std::size_t i = 0; i < values.size(); ++i) {
        trajectory::limit(values[i] += evidence.values[i]);
    }
}

bool motion_odds::differs_from(const motion_odds& other) const
{
    const motion_odds change = *this - other;
    return std::max(change.values[0].abs().maxCoeff(),
                    change.values[1].abs().maxCoeff()) > trajectory::preference;
}

motion_odds channel_state::first_odds()
{
    return { { trajectory(phase_motions(), 0).priors,
               trajectory(gain_motions(), 0).priors } };
}

channel_state::channel_state(const burst_format& format)
    : polarisations(format.polarisations),
      log_gain(gain_motions(),
               std::min(format.pulses, most_observed) + preamble_observations),
      phase(phase_motions(),
            std::min(format.pulses, most_observed) + preamble_observations),
      delay(delay_motions(), std::min(format.pulses, most_observed) + 2),
      response(bins),
      notches(bins, 1)
{
    while (polarisations > 1 && rotation.size() < radio.rotation.size()) {
        rotation.emplace_back(rotation_motions(),
                              std::min(format.pulses, most_observed) + 2);
    }
}

void channel_state::restart(const alignment& acquired, bool continued)
{
    radio = acquired;
    opposite = {};
    polarisation_missing = false;
    dc = transmitter_image = transmitter_skew = {};
    axes = {};
    if (!continued) {
        receiver_image = receiver_skew = {};
        if (filter_revision > 0) {
            std::fill(response.begin(), response.end(), jones_matrix());
            std::fill(notches.begin(), notches.end(), 1.F);
        }
        dispersive = false;
        filter_revision = 0;
    }
    restart_tracking();
}

void channel_state::continue_from(const channel_state& last)
{
    receiver_image = last.receiver_image;
    receiver_skew = last.receiver_skew;
    response = last.response;
    notches = last.notches;
    dispersive = last.dispersive;
    filter_revision = last.filter_revision;
}

void channel_state::restart_tracking()
{
    tracked_image = transmitter_image;
    tracked_skew = transmitter_skew;
    for_each_trajectory(*this, std::mem_fn(&trajectory::restart));
}

void channel_state::smooth()
{
    for_each_trajectory(*this, std::mem_fn(&trajectory::smooth));
}

bool channel_state::steady() const
{
    return log_gain.steady() && phase.steady() &&
           std::all_of(
               rotation.begin(), rotation.end(), std::mem_fn(&trajectory::steady));
}

alignment channel_state::near(double time) const
{
    const auto [shift, clock] = delay.at(time);
    const auto [angle, rate] = phase.at(time);
    alignment here = radio;
    here.gain *= std::exp(std::clamp(log_gain.at(time).first, -5.0, 5.0));
    here.clock = std::clamp(clock, -1e-3, 1e-3);
    here.delay +=
        std::clamp(shift, -1e-3 * time - 16, 1e-3 * time + 16) - here.clock * time;
    here.rate += rate;
    here.phase += angle - rate * here.position(time);
    for (std::size_t i = 0; i < rotation.size(); ++i) {
        here.rotation[i] = rotation[i].at(time).first;
    }
    return here;
}

jones_matrix channel_state::inverse_response(std::size_t bin) const
{
    const jones_matrix& h = response[bin];
    const auto ridge = [](double power) {
        return null_floor * null_floor / (power + null_floor);
    };
    if (polarisations == 1) {
        const double power = std::norm(h.rows[0][0]);
        return jones_matrix() * (std::conj(h.rows[0][0]) / (power + ridge(power)));
    }
    const double weakest = std::norm(h.determinant()) / (h.power() + 1e-30);
    return (h.adjoint() * h + jones_matrix() * ridge(weakest)).inverse() * h.adjoint();
}

cfloat channel_state::common_gain(std::size_t bin) const
{
    return cfloat(polarisations == 1 ? response[bin].rows[0][0]
                                     : response[bin].trace() / 2.0);
}

} // namespace gr::nfdm
