// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/tracker.h"

#include "dsp/polarisations.h"
#include "modulation/scheme.h"

#include <utility>

namespace gr::nfdm {
namespace {

//! Up to this order of PSK, a causal loop holds its lock behind a link.
constexpr double most_causal_order = 4;
//! Between two pilots, the phase's standard deviation may reach this share of the
//! distance to a decision boundary. The pulses nearer to the pilots then still pull the
//! rest in.
constexpr double most_bridged_share = 0.8;
//! Each round of interpolate() reaches a few pulses further from the pilots.
constexpr int steady_rounds = 2;
constexpr int wandering_rounds = 4;
//! Without decisions every known pulse measures the noise, until this many samples have.
//! They give it to 0.14 dB.
constexpr double enough_noise_samples = 8192;

} // namespace

tracker::tracker(const expected_burst& expected,
                 channel_state& state,
                 corrector& input,
                 pulse_decider decide)
    : d_expected(expected),
      d_format(expected.format),
      d_state(state),
      d_input(input),
      d_decide(std::move(decide)),
      d_restored(std::min(d_format.pulses, kernels::tile_pulses) *
                 expected.symbols.pulse_length()),
      d_interleaved(d_restored.size()),
      d_scratch(expected.symbols.pulse_length()),
      d_bits(d_format.pulses * expected.symbols.bits_per_pulse()),
      d_tile_bits(kernels::tile_pulses * expected.symbols.bits_per_pulse()),
      d_tile_points(expected.blind ? kernels::tile_pulses : 0,
                    expected.symbols.scheme().outputs.points),
      d_states(d_format.pulses),
      d_deferred(expected.linked && expected.phase_order > most_causal_order
                     ? d_format.pulses
                     : 0)
{
}

void tracker::publish_noise()
{
    d_state.noise_variance = std::clamp(
        d_noise_sum / d_noise_samples, 1e-10 * d_expected.symbols.mean_power(), 1e30);
}

//! Returns the noise variance without the link's part. The floor accounts for the
//! estimators' own rounding errors, which act like noise at an SNR of 50 dB.
double tracker::receiver_noise() const
{
    return std::max(d_state.noise_variance - d_expected.link_variance,
                    1e-5 * d_expected.symbols.mean_power());
}

planar_run tracker::decided(std::size_t pulse)
{
    planar_run waveform =
        d_expected.pulse(d_bits.data() + pulse * d_expected.symbols.bits_per_pulse());
    if (const cfloat rotation = d_format.plan.rotation(pulse); rotation != 1.F) {
        kernels::multiply(waveform.first,
                          d_scratch.data(),
                          d_expected.symbols.pulse_length(),
                          rotation);
        waveform.first = d_scratch.data();
    }
    return waveform;
}

//! Decides the pulses in d_restored, and stores their bits.
void tracker::decide(std::size_t first, std::size_t count, std::size_t stride)
{
    const std::size_t length = d_expected.symbols.pulse_length();
    const pulse_plan& plan = d_format.plan;
    bool all_known = true;
    for (std::size_t i = 0; i < count; ++i) {
        all_known = all_known && plan.is_known(first + i * stride);
    }
    for (std::size_t i = 0; !all_known && i < count; ++i) {
        cfloat* pulse = &d_interleaved[i * length];
        interleave(
            &d_restored[i * length], d_format.polarisations, d_format.pulse, pulse);
        kernels::multiply(
            pulse, pulse, length, std::conj(plan.rotation(first + i * stride)));
    }
    if (!all_known) {
        demodulator::outputs out{ d_tile_bits.data() };
        out.points = d_expected.blind ? d_tile_points.data() : nullptr;
        d_decide(d_interleaved.data(), count, receiver_noise(), out);
    }
    const std::size_t each = d_expected.symbols.bits_per_pulse();
    for (std::size_t i = 0, pulse = first; i < count; ++i, pulse += stride) {
        std::copy_n(plan.is_known(pulse) ? plan.bits.data() + pulse * each
                                         : d_tile_bits.data() + i * each,
                    each,
                    d_bits.data() + pulse * each);
    }
}

bool tracker::matches(const comparison& seen, double fade) const
{
    const auto samples = static_cast<double>(d_expected.symbols.pulse_length());
    const double noise = std::max(fade, 1.0) * d_error_power *
                         (match_margin * samples + match_deviations * std::sqrt(samples));
    const double power = std::norm(seen.gain);
    return seen.error < noise +
                            (match_share + 4 * d_expected.jitter.error) * seen.energy +
                            1e-3 * samples * d_expected.symbols.mean_power() &&
           (seen.energy == 0 ||
            (power < match_gain * match_gain && power * match_gain * match_gain > 1));
}

std::size_t
tracker::foreseeable(std::size_t first, std::size_t most, std::size_t stride) const
{
    const auto samples = static_cast<double>(d_format.pulse);
    const double own = receiver_noise() / (2 * d_expected.symbols.mean_power() * samples *
                                           static_cast<double>(d_format.polarisations));

    const double gain = std::max(own + d_expected.jitter.gain, gain_slack * gain_slack);
    const double phase = std::max(own + d_expected.jitter.phase,
                                  std::pow(phase_slack / d_expected.phase_order, 2));
    const double next = static_cast<double>(start_of(first)) + samples / 2;
    for (; most > 1; most /= 2) {
        const double last = next + static_cast<double>((most - 1) * stride) * samples;
        const auto foreseen = [&](const trajectory& angle) {
            return angle.growth(next, last) < phase;
        };
        if (d_state.log_gain.growth(next, last) < gain && foreseen(d_state.phase) &&
            std::all_of(d_state.rotation.begin(), d_state.rotation.end(), foreseen)) {
            break;
        }
    }
    return most;
}

void tracker::take_noise(double power)
{
    const auto samples = static_cast<double>(d_expected.symbols.pulse_length());
    const auto known = static_cast<double>(d_expected.preamble.size());
    const double before = std::exchange(d_excess, 0);
    if (power < d_state.noise_variance * (1 + noise_gate / std::sqrt(samples))) {
        d_noise_sum += power * samples;
        d_noise_samples += samples;
        // The pulses measure the noise that actually affects them, so they replace the
        // preamble's estimate once they provide as many samples.
        if (d_preamble_noise > 0 && d_noise_samples >= 2 * known) {
            d_noise_sum -= std::exchange(d_preamble_noise, 0);
            d_noise_samples -= known;
        }
    } else if (before == 0) {
        d_excess = power;
    } else if (d_preamble_noise > 0) { // a second excess: the preamble was quieter
        d_noise_samples = known;
        d_noise_sum = d_preamble_noise = std::min(before, power) * known;
    }
}

void tracker::take(std::size_t pulse, std::size_t place, const alignment& used)
{
    const planar_run restored =
        d_expected.as_pulse(&d_restored[place * d_expected.symbols.pulse_length()]);
    const planar_run expected = decided(pulse);
    comparison seen = d_expected.compare_pulse(restored, expected);
    if (d_expected.blind && !d_format.plan.is_known(pulse)) {
        seen.blind = d_expected.blind->read(&d_tile_points(place, 0));
    }
    const double fade = fade_at(used);
    d_states[pulse] = matches(seen, fade) ? state::matched : state::unmatched;
    if (!matched(pulse)) {
        return;
    }
    const std::size_t ordinal = d_matches++;
    // After a link the pulses' jitter would be mistaken for noise, so the preamble's
    // noise variance is kept.
    const bool scarce =
        !d_format.plan.decisions && d_noise_samples < enough_noise_samples;
    if ((scarce || ordinal % noise_stride == 0 || d_excess > 0) && !d_expected.linked &&
        !seen.blind) {
        take_noise(noise_in(restored, expected) / fade);
        publish_noise();
    }
    if (d_deferring) {
        d_deferred[pulse] = { seen, used };
    } else if (seen.slope > 0 && ordinal % observation_stride() == 0) {
        observe(pulse, seen, used);
    }
}

//! Restores, decides and measures a batch of pulses, and returns how many do not match.
std::size_t tracker::examine(std::size_t first, std::size_t count, std::size_t stride)
{
    const std::size_t length = d_format.pulse;
    const std::size_t values = d_expected.symbols.pulse_length();
    std::array<alignment, kernels::tile_pulses> used;
    for (std::size_t i = 0; i < count; ++i) {
        const std::size_t start = start_of(first + i * stride);
        used[i] = d_state.near(static_cast<double>(start) +
                               static_cast<double>(length - 1) / 2);
        d_input.restore(used[i], start, length, &d_restored[i * values], length);
    }
    decide(first, count, stride);
    const std::size_t before = d_matches;
    for (std::size_t i = 0; i < count; ++i) {
        take(first + i * stride, i, used[i]);
    }
    return count - (d_matches - before);
}

void tracker::examine_known()
{
    std::fill_n(d_states.begin(), d_format.pulses, state::skipped);
    d_matches = 0;
    for (std::size_t pulse = 0; pulse < d_format.pulses; ++pulse) {
        if (d_format.plan.is_known(pulse)) {
            examine(pulse, 1, 1);
        }
    }
    d_state.smooth();
}

bool tracker::needs_pilots() const
{
    const std::vector<std::uint8_t>& known = d_format.plan.known;
    return !d_deferred.empty() && d_format.plan.decisions &&
           std::count(known.begin(), known.end(), 0) > 0;
}

bool tracker::interpolate(const preamble_fit& preamble)
{
    d_causal = false;
    examine_known();
    std::size_t gap = 0;
    for (std::size_t pulse = 0, run = 0; pulse < d_format.pulses; ++pulse) {
        run = d_format.plan.is_known(pulse) ? 0 : run + 1;
        gap = std::max(gap, run);
    }
    // A random walk that is known at both ends has a quarter of its variance in the
    // middle.
    if (std::sqrt(d_state.phase.likeliest().walk *
                  static_cast<double>(gap * d_format.pulse) / trajectory::unit / 4) >
        most_bridged_share * pi / d_expected.phase_order) {
        return false;
    }
    for (int round = 0; round < (d_state.steady() ? steady_rounds : wandering_rounds);
         ++round) {
        d_deferring = true;
        for (std::size_t first = 0; first < d_format.pulses;
             first += kernels::tile_pulses) {
            examine(first, std::min(kernels::tile_pulses, d_format.pulses - first), 1);
        }
        d_deferring = false;
        d_state.restart_tracking();
        start(preamble);
        for (std::size_t pulse = 0; pulse < d_format.pulses;
             pulse += observation_stride()) {
            if (const auto& [seen, used] = d_deferred[pulse];
                matched(pulse) && seen.slope > 0) {
                observe(pulse, seen, used);
            }
        }
        d_state.smooth();
    }
    // The pilots of one burst are too few to tell a steady laser from a wandering one.
    d_state.phase.remember_motion();
    d_state.log_gain.remember_motion();
    return true;
}

bool tracker::follow(bool sparse)
{
    d_causal = d_format.plan.decisions;
    if (!d_format.plan.decisions) {
        examine_known();
        return true;
    }
    constexpr std::size_t tile = kernels::tile_pulses;
    std::fill_n(d_states.begin(), d_format.pulses, state::skipped);
    d_matches = 0;
    bool skipped = false;
    for (std::size_t first = 0; first < d_format.pulses;) {
        const std::size_t left = d_format.pulses - first;
        const bool skipping =
            sparse && first >= dense_pulses && left >= tile + sparse_stride;
        const std::size_t stride = skipping ? sparse_stride : 1;
        // The preamble is too short to reveal a slow drift, so the batches start small.
        const std::size_t count =
            foreseeable(first,
                        std::min({ tile,
                                   std::max<std::size_t>(first, 2),
                                   skipping ? (left - tile) / stride : left }),
                        stride);
        const std::size_t failed = examine(first, count, stride);
        first += count * stride;
        skipped = skipped || skipping;
        sparse = sparse && failed < 2 && (first < dense_pulses || d_state.steady());
        if (skipped && !sparse) {
            return false;
        }
    }
    d_state.smooth();
    // A blind estimate is too noisy to reveal a wandering laser before its first quarter
    // turn.
    if (d_expected.blind) {
        d_state.phase.remember_motion();
    }
    return true;
}

bool tracker::ends_in_step() const
{
    // Noise that is stronger than the signal hides a pulse that is out of step.
    const auto end = d_states.begin() + static_cast<std::ptrdiff_t>(d_format.pulses);
    return d_error_power < d_expected.symbols.mean_power() &&
           std::all_of(end - static_cast<std::ptrdiff_t>(
                                 std::min(d_format.pulses, kernels::tile_pulses)),
                       end,
                       [](state one) { return one == state::matched; });
}

} // namespace gr::nfdm
