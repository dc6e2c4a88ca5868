// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/tracker.h"

#include "burst/rotate.h"
#include "support/polarisations.h"

#include <utility>

namespace gr::nfdm {
namespace {

// The ways in which each quantity may move, the steady one first. Neighbours differ by a
// factor of ten or thirty in variance, and a smoother loses little within that.

// The preamble leaves a frequency error of up to 0.1 rad in a unit. A laser's or
// oscillator's linewidth makes a walk of 2 pi 256 times its share of the sample rate,
// here from 2e-8 to 1e-5. A drift of 1e-8 of the sample rate with each sample is a
// curvature of 0.004.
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

// A gain that swings by 1 dB in 1000, 300, 100 and 30 units, and one that jumps about.
const std::vector<trajectory::motion>& gain_motions()
{
    static const std::vector<trajectory::motion> all{
        { 0, 0, 0, 0 },       { 0, 2e-9, 1e-6, 0 }, { 0, 6e-8, 1e-5, 0 },
        { 0, 2e-6, 6e-5, 0 }, { 0, 6e-5, 6e-4, 0 }, { 3e-4, 0, 0, 0 }
    };
    return all;
}

// A clock that is off by 200 ppm, and steady or not.
const std::vector<trajectory::motion>& delay_motions()
{
    static const std::vector<trajectory::motion> all{ { 0, 0, 2.6e-3, 0 },
                                                      { 0, 1e-8, 2.6e-3, 0 } };
    return all;
}

// Polarisations that stand still, turn evenly by a radian in 100 units, and wander ever
// faster.
const std::vector<trajectory::motion>& turn_motions()
{
    static const std::vector<trajectory::motion> all{ { 0, 0, 0, 0 },
                                                      { 0, 0, 1e-4, 0 },
                                                      { 0, 1e-7, 1e-4, 1e-8 },
                                                      { 1e-5, 3e-6, 1e-3, 0 },
                                                      { 3e-4, 1e-4, 1e-3, 0 } };
    return all;
}

constexpr std::size_t most_observed = 65536;

// After a link, the preamble's Kerr phase is known to a tenth, and pulses that were
// decided wrongly bias the gain by up to this.
constexpr double link_phase_step = 0.1 * burst_format::kerr_phase;
constexpr double link_gain_step = 0.002;

} // namespace

tracker::tracker(const expected_burst& expected, pulse_decider decide)
    : d_expected(expected),
      d_format(expected.format),
      d_stride(ceil_div(d_format.pulses, most_observed)),
      d_decide(std::move(decide)),
      d_resampler(d_format.polarisations),
      d_log_gain(gain_motions(),
                 d_format.pulses / d_stride + preamble_fit::stretches + 1),
      d_phase(phase_motions(), d_format.pulses / d_stride + preamble_fit::stretches + 1),
      d_delay(delay_motions(), d_format.pulses / d_stride + 2),
      d_restored(std::min(d_format.pulses, kernels::tile_pulses) *
                 expected.symbols.pulse_length()),
      d_interleaved(d_format.polarisations > 1 ? d_restored.size() : 0),
      d_room(2 * expected.symbols.pulse_length()),
      d_bits((d_format.pulses + 1) * expected.symbols.bits_per_pulse()),
      d_states(d_format.pulses)
{
    while (d_format.polarisations > 1 && d_turn.size() < d_base.turn.size()) {
        d_turn.emplace_back(turn_motions(), d_format.pulses / d_stride + 2);
    }
}

template <class Action>
void tracker::for_each_path(Action action)
{
    for (trajectory* path : { &d_log_gain, &d_phase, &d_delay }) {
        action(*path);
    }
    std::for_each(d_turn.begin(), d_turn.end(), action);
}

bool tracker::steady() const
{
    return d_log_gain.steady() && d_phase.steady() &&
           std::all_of(d_turn.begin(), d_turn.end(), std::mem_fn(&trajectory::steady));
}

double tracker::noise_variance() const
{
    return std::clamp(
        d_noise_sum / d_noise_samples, 1e-10 * d_expected.symbols.mean_power(), 1e30);
}

//! The estimators' own rounding acts as noise at 50 dB.
double tracker::receiver_noise() const
{
    return std::max(noise_variance() - d_expected.link_variance,
                    1e-5 * d_expected.symbols.mean_power());
}

void tracker::hold(const alignment& radio, const jones& transmitter_image)
{
    d_base = radio;
    d_image = transmitter_image;
    for_each_path(std::mem_fn(&trajectory::restart));
}

void tracker::start(const preamble_fit& preamble)
{
    d_error_power = preamble.error_power();
    d_noise_samples = static_cast<double>(d_expected.chirps.size());
    d_noise_sum = d_preamble_noise = preamble.noise_variance() * d_noise_samples;
    d_after_preamble = true;
    d_excess = 0;
    const double noise = receiver_noise() + d_expected.link_variance;
    double energy = 1e-30;
    for (const preamble_fit::stretch& s : preamble.all()) {
        if (s.sound) {
            d_log_gain.observe(
                s.time, std::log(std::abs(s.seen.gain)), noise / (2 * s.seen.energy));
            d_phase.observe(s.time, std::arg(s.seen.gain), noise / (2 * s.seen.energy));
            energy += s.seen.energy;
        }
    }
    for (trajectory& angle : d_turn) {
        angle.observe(static_cast<double>(d_format.guard + d_format.chirp),
                      0,
                      noise / (2 * energy));
    }
    const double slope = energy *
                         std::pow(2 * pi * burst_format::sweep /
                                      static_cast<double>(d_format.polarisations),
                                  2) /
                         12;
    // Phase noise passes for a delay in a chirp: that of one chirp, over the band's edge.
    const double confusion = d_phase.likeliest().walk *
                             static_cast<double>(d_format.chirp) / trajectory::unit /
                             std::pow(pi * burst_format::sweep, 2);
    d_delay.observe(static_cast<double>(d_format.guard + d_format.chirp),
                    0,
                    noise / (2 * slope) + confusion);
}

alignment tracker::near(double time) const
{
    const auto [shift, clock] = d_delay.at(time);
    const auto [turn, rate] = d_phase.at(time);
    alignment here = d_base;
    here.gain *= std::exp(std::clamp(d_log_gain.at(time).first, -5.0, 5.0));
    here.clock = std::clamp(clock, -1e-3, 1e-3);
    here.delay +=
        std::clamp(shift, -1e-3 * time - 16, 1e-3 * time + 16) - here.clock * time;
    here.rate += rate;
    here.phase += turn - rate * here.position(time);
    for (std::size_t i = 0; i < d_turn.size(); ++i) {
        here.turn[i] = d_turn[i].at(time).first;
    }
    return here;
}

void tracker::restore(front_end& input, std::size_t first, std::size_t count, cfloat* out)
{
    const std::size_t run = std::max<std::size_t>(d_format.pulse, 256);
    for (std::size_t done = 0; done < count; done += run) {
        const std::size_t size = std::min(run, count - done);
        const auto start = static_cast<double>(first + done);
        d_resampler.restore(input,
                            near(start + static_cast<double>(size - 1) / 2),
                            first + done,
                            size,
                            out + done,
                            count);
        for (std::size_t p = 0; !is_zero(d_image) && p < d_format.polarisations; ++p) {
            const double rate = 2 * pi * d_format.frequency_offset;
            cfloat* own = out + p * count + done;
            rotate(own, own, size, rate * start, rate);
            kernels::unmix(own, size, false, 0, cfloat(d_image[p]));
            rotate(own, own, size, -rate * start, -rate);
        }
    }
}

planar_run tracker::decided(std::size_t pulse)
{
    return d_expected.pulse(d_bits.data() + pulse * d_expected.symbols.bits_per_pulse(),
                            d_room.data());
}

//! Those in d_restored.
void tracker::decide(std::size_t first, std::size_t count)
{
    const std::size_t length = d_expected.symbols.pulse_length();
    for (std::size_t i = 0; !d_interleaved.empty() && i < count; ++i) {
        interleave(&d_restored[i * length],
                   d_format.polarisations,
                   d_format.pulse,
                   &d_interleaved[i * length]);
    }
    d_decide(d_interleaved.empty() ? d_restored.data() : d_interleaved.data(),
             count,
             receiver_noise(),
             d_bits.data() + first * d_expected.symbols.bits_per_pulse());
}

bool tracker::matches(const comparison& seen) const
{
    const auto samples = static_cast<double>(d_expected.symbols.pulse_length());
    const double noise =
        d_error_power * (match_margin * samples + match_deviations * std::sqrt(samples));
    const double power = std::norm(seen.gain);
    return seen.error < noise +
                            (match_share + 4 * d_expected.jitter.error) * seen.energy +
                            1e-3 * samples * d_expected.symbols.mean_power() &&
           (seen.energy == 0 ||
            (power < match_gain * match_gain && power * match_gain * match_gain > 1));
}

std::size_t tracker::foreseeable(std::size_t first, std::size_t most) const
{
    const auto samples = static_cast<double>(d_format.pulse);
    const double own = receiver_noise() / (2 * d_expected.symbols.mean_power() * samples *
                                           static_cast<double>(d_format.polarisations));

    const double gain = std::max(own + d_expected.jitter.gain, gain_slack * gain_slack);
    const double phase = std::max(own + d_expected.jitter.phase,
                                  std::pow(phase_slack / d_expected.phase_order, 2));
    const double next = static_cast<double>(start_of(first)) + samples / 2;
    for (; most > 1; most /= 2) {
        const double last = next + static_cast<double>(most - 1) * samples;
        const auto foreseen = [&](const trajectory& angle) {
            return angle.growth(next, last) < phase;
        };
        if (d_log_gain.growth(next, last) < gain && foreseen(d_phase) &&
            std::all_of(d_turn.begin(), d_turn.end(), foreseen)) {
            break;
        }
    }
    return most;
}

void tracker::take_noise(double power)
{
    const auto samples = static_cast<double>(d_expected.symbols.pulse_length());
    const auto chirps = static_cast<double>(d_expected.chirps.size());
    const double before = std::exchange(d_excess, 0);
    if (power < noise_variance() * (1 + noise_gate / std::sqrt(samples))) {
        d_noise_sum += power * samples;
        d_noise_samples += samples;
        // The pulses show the noise that they meet, so once they can, they replace the
        // preamble.
        if (d_preamble_noise > 0 && d_noise_samples >= 2 * chirps) {
            d_noise_sum -= std::exchange(d_preamble_noise, 0);
            d_noise_samples -= chirps;
        }
    } else if (before == 0) {
        d_excess = power;
    } else if (d_preamble_noise > 0) { // twice in a row, so the preamble was quieter
        d_noise_samples = chirps;
        d_noise_sum = d_preamble_noise = std::min(before, power) * chirps;
    }
}

void tracker::take(std::size_t pulse, const planar_run& restored, const alignment& used)
{
    const planar_run expected = decided(pulse);
    const comparison seen = d_expected.compare_pulse(restored, expected);
    d_states[pulse] = matches(seen) ? state::matched : state::unmatched;
    if (!matched(pulse)) {
        return;
    }
    const auto samples = static_cast<double>(d_format.pulse);
    // After a link the pulses' jitter would pass for noise, so the preamble's level
    // stays.
    if ((pulse % noise_stride == 0 || d_excess > 0) && !d_expected.linked) {
        take_noise(noise_in(restored, expected));
    }
    if (seen.slope > 0 && pulse % d_stride == 0) {
        const double time = static_cast<double>(start_of(pulse)) + (samples - 1) / 2;
        const double position = used.position(time);
        const double noise = std::max(receiver_noise(), d_excess) / 2;
        const double step =
            std::exchange(d_after_preamble, false) && d_expected.linked ? 1 : 0;
        d_log_gain.observe(
            time,
            std::log(std::norm(seen.gain) * std::pow(used.gain / d_base.gain, 2)) / 2,
            noise / seen.energy + d_expected.jitter.gain,
            step * link_gain_step * link_gain_step);
        d_phase.observe(time,
                        std::arg(seen.gain) + used.carrier(position) -
                            d_base.carrier(position),
                        noise / seen.energy + d_expected.jitter.phase,
                        step * link_phase_step * link_phase_step);
        d_delay.observe(time,
                        seen.delay + position - d_base.position(time),
                        noise / seen.slope + d_expected.jitter.delay);
        if (!d_turn.empty()) {
            const auto turn =
                (jones_matrix::turn(used.turn) * jones_matrix::turn(seen.turn))
                    .turned_by();
            for (std::size_t i = 0; i < turn.size(); ++i) {
                d_turn[i].observe(time,
                                  turn[i],
                                  noise / (seen.energy * d_expected.visible_turn[i]) +
                                      d_expected.jitter.turn);
            }
        }
    }
}

bool tracker::follow(front_end& input, bool sparse)
{
    std::fill(d_states.begin(), d_states.end(), state::skipped);
    bool skipped = false;
    const std::size_t length = d_format.pulse;
    const std::size_t values = d_expected.symbols.pulse_length();
    std::array<alignment, kernels::tile_pulses> used;
    for (std::size_t first = 0, count = 0; first < d_format.pulses; first += count) {
        // The preamble is too short to show a slow wander, so the steps begin small.
        count = foreseeable(first,
                            std::min({ kernels::tile_pulses,
                                       std::max<std::size_t>(first, 2),
                                       d_format.pulses - first }));
        for (std::size_t i = 0; i < count; ++i) {
            used[i] = near(static_cast<double>(start_of(first + i)) +
                           static_cast<double>(length - 1) / 2);
            restore(input, start_of(first + i), length, &d_restored[i * values]);
        }
        decide(first, count);
        for (std::size_t i = 0; i < count; ++i) {
            take(first + i, d_expected.as_pulse(&d_restored[i * values]), used[i]);
        }
        const auto failed =
            std::count(&d_states[first], &d_states[first] + count, state::unmatched);
        sparse = sparse && failed < 2 && (first + count < dense_pulses || steady());
        if (skipped && !sparse) {
            return false;
        }
        if (const std::size_t left = d_format.pulses - first - count;
            sparse && first + count >= dense_pulses && left > kernels::tile_pulses) {
            first += std::min(sparse_period - kernels::tile_pulses,
                              left - kernels::tile_pulses);
            skipped = true;
        }
    }
    for_each_path(std::mem_fn(&trajectory::smooth));
    return true;
}

bool tracker::goes_on(front_end& input)
{
    restore(input, start_of(d_format.pulses), d_format.pulse, d_restored.data());
    decide(d_format.pulses, 1);
    const comparison seen = d_expected.compare_pulse(
        d_expected.as_pulse(d_restored.data()), decided(d_format.pulses));
    // The pulse must stand out of the noise by seven deviations of its gain's half.
    return matches(seen) && seen.energy > 100 * noise_variance();
}

} // namespace gr::nfdm
