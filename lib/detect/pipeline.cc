// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/pipeline.h"

#include "kernels/flush_denormals.h"
#include "modulation/scheme.h"
#include "support/require.h"

#include <algorithm>
#include <utility>

namespace gr::nfdm {
namespace {

using kernels::tile_pulses;

//! A new estimate is adopted at once if it has changed by more than this fraction, which
//! is its own standard deviation over the first few hundred pulses.
constexpr double least_change = 0.03;

//! Smaller changes are adopted only at multiples of this many pulses, so that the threads
//! need not synchronise after every batch. It is half of the estimator's memory.
constexpr std::size_t renewal = 16 * noise_estimator::batch;

//! Returns the first count of pulses above `seen` at which the estimator updates.
std::size_t next_update(std::size_t seen)
{
    return seen < noise_estimator::batch
               ? std::size_t{ 1 } << ceil_log2(seen + 1)
               : seen + noise_estimator::batch - seen % noise_estimator::batch;
}

double usable_variance(const noise_reading& reading)
{
    return std::clamp(reading.variance, 0.0, 1e30);
}

} // namespace

demodulator::outputs
advanced(const demodulator::outputs& out, const scheme& sent, std::size_t pulses)
{
    const auto after = [pulses](auto* first, std::size_t each) {
        return first != nullptr ? first + pulses * each : first;
    };
    return { after(out.bits, sent.bits_per_pulse),
             after(out.llrs, sent.bits_per_pulse),
             after(out.eigenvalues, sent.outputs.eigenvalues),
             after(out.b, sent.outputs.eigenvalues * sent.polarisations),
             after(out.fit, 1),
             after(out.erased, 1),
             after(out.points, sent.outputs.points) };
}

void erase_pulses(const demodulator::outputs& out, const scheme& sent, std::size_t pulses)
{
    const demodulator::outputs end = advanced(out, sent, pulses);
    std::fill(out.bits, end.bits, 0);
    std::fill(out.llrs, end.llrs, 0);
    std::fill(out.eigenvalues, end.eigenvalues, 0);
    std::fill(out.b, end.b, 0);
    std::fill(out.fit, end.fit, 0);
    std::fill(out.erased, end.erased, 1);
    std::fill(out.points, end.points, 0);
}

detection blank_detection(const modulation& sent, std::size_t pulses, bool with_b)
{
    const scheme::detector_outputs& reported = sent.scheme().outputs;
    const std::size_t bits = pulses * sent.bits_per_pulse();
    return { std::vector<std::uint8_t>(bits),
             std::vector<float>(bits),
             { pulses, reported.eigenvalues },
             { pulses,
               with_b || reported.data_on_b ? reported.eigenvalues * sent.polarisations()
                                            : 0 },
             std::vector<float>(pulses),
             std::vector<std::uint8_t>(pulses),
             { pulses, reported.points } };
}

demodulator::outputs outputs_into(detection& result)
{
    return { result.bits.data(),        result.llrs.data(),
             result.eigenvalues.data(), result.b.cols() > 0 ? result.b.data() : nullptr,
             result.fit.data(),         result.erased.data(),
             result.points.data() };
}

void detection_stages::require_memory(std::size_t threads, std::size_t rows)
{
    if (threads * rows * sizeof(kernels::row) > std::size_t{ 1 } << 30U) {
        refuse(
            "{} threads on these pulses would pass the limit of 1 GiB of scratch memory",
            threads);
    }
}

pipeline::pipeline(const channel_model& expected, int threads)
    : d_expected(expected),
      d_team(threads),
      d_stages(expected.make_stages(d_team.size())),
      d_maps(rule_catalogue.size()),
      d_tiles(d_stages->slots(d_team.size())),
      d_link_noise(std::max(expected.link_variance(), expected.floor())),
      d_estimator(d_stages->traits.noise_freedom)
{
}

fit_monitor& pipeline::watch_fit()
{
    return d_monitor.emplace(d_expected.make_fit_check(),
                             d_expected.sent.scheme().outputs.points);
}

void pipeline::prepare(std::size_t rule, bool calibrated)
{
    if (d_maps[rule]) {
        return;
    }
    const calibration_plan plan = d_stages->prepare(rule);
    const char* name = rule_catalogue[rule].name;
    const training_summary& learnt = d_expected.trained;
    llr_maps maps;
    if (calibrated && d_expected.summary() == nullptr) {
        const channel_model& simulated = d_expected.simulated();
        maps = simulated.calibrations.at(rule).get(
            [&] { return simulate_maps(simulated, rule, plan); });
    } else if (calibrated && learnt.scales.count(name) > 0) {
        maps = { { 1,
                   { static_cast<float>(learnt.scales.at(name)),
                     learnt.limits.count(name) > 0
                         ? static_cast<float>(learnt.limits.at(name))
                         : HUGE_VALF } } };
    }
    d_maps[rule] = maps;
}

void pipeline::set_noise_variance(std::optional<double> variance)
{
    if (variance || !d_estimating) {
        d_estimator.restart();
        d_estimated_pulses = d_unsettled_at = 0;
        d_variance = variance.value_or(0);
    }
    d_estimating = !variance;
}

void pipeline::run(std::size_t rule,
                   const cfloat* x,
                   std::size_t pulses,
                   const demodulator::outputs& out,
                   bool hasty)
{
    if (std::exchange(d_rule, rule) != rule) {
        d_map.second = -1;
    }
    const std::size_t length = d_expected.sent.pulse_length();
    for (std::size_t done = 0, count = 0; done < pulses; done += count) {
        count = std::min({ pulses - done,
                           d_tiles.size() * tile_pulses,
                           pulses_worth_trying(),
                           d_monitor ? d_monitor->pulses_to_next_step() : SIZE_MAX });
        for (std::size_t slot = 0; slot * tile_pulses < count; ++slot) {
            tile& next = d_tiles[slot];
            next.first = slot * tile_pulses;
            next.samples = x + (done + next.first) * length;
            next.count = std::min(tile_pulses, count - next.first);
            next.slot = slot;
            next.rule = rule;
            next.estimating = d_estimating;
        }
        demodulator::outputs part = advanced(out, d_expected.sent.scheme(), done);
        part = d_monitor ? d_monitor->completed(part) : part;
        d_stages->begin(rule, d_variance, hasty);
        count = d_stages->traits.measures_noise ? measure_then_decide(count, part)
                                                : decide_then_learn(count, part);
        if (d_monitor) {
            d_monitor->observe(
                x + done * length, count, part, { d_variance, d_estimating });
        }
    }
}

void pipeline::assign_noise(tile& pulses, std::size_t lane)
{
    const double noise = d_variance + d_link_noise;
    if (noise != d_map.second) {
        d_map = { map_at(*d_maps[d_rule], noise), noise };
    }
    pulses.noise[lane] = noise;
    pulses.calibration[lane] = d_map.first;
}

//! Processes tiles for schemes whose measure stage estimates the noise. The estimate is
//! updated pulse by pulse between the two stages.
std::size_t pipeline::measure_then_decide(std::size_t pulses,
                                          const demodulator::outputs& out)
{
    const std::size_t tiles = ceil_div(pulses, tile_pulses);
    d_team.for_each(tiles, [&](std::size_t slot, std::size_t thread) {
        d_tiles[slot].thread = thread;
        d_stages->measure(d_tiles[slot], out);
    });
    for (std::size_t p = 0; p < pulses; ++p) {
        tile& own = d_tiles[p / tile_pulses];
        if (const float observed = own.observed_noise[p % tile_pulses];
            d_estimating && observed >= 0 && d_estimator.observe(observed)) {
            d_variance =
                usable_variance(d_stages->read_noise(d_rule, d_estimator.estimate()));
        }
        assign_noise(own, p % tile_pulses);
    }
    d_team.for_each(tiles, [&](std::size_t slot, std::size_t thread) {
        d_tiles[slot].thread = thread;
        write_bits(d_stages->decide(d_tiles[slot], out), d_tiles[slot], out);
    });
    return pulses;
}

/*!
 * Processes tiles for schemes whose noise estimate depends on the decisions. Pulses are
 * decided speculatively, on the assumption that the estimate will not change. Returns the
 * count of pulses for which that held. The caller decides the rest again, including the
 * pulse that gives the very first estimate.
 */
std::size_t pipeline::decide_then_learn(std::size_t pulses,
                                        const demodulator::outputs& out)
{
    assign_noise(d_tiles[0], 0);
    const std::size_t tiles = ceil_div(pulses, tile_pulses);
    d_team.for_each(tiles, [&](std::size_t slot, std::size_t thread) {
        const kernels::flush_denormals for_all_kernels;
        tile& own = d_tiles[slot];
        own.thread = thread;
        own.noise.fill(d_map.second);
        own.calibration.fill(d_map.first);
        d_stages->measure(own, out);
        write_bits(d_stages->decide(own, out), own, out);
    });
    const bool started = d_estimator.started();
    for (std::size_t p = 0; d_estimating && p < pulses; ++p) {
        const float observed = d_tiles[p / tile_pulses].observed_noise[p % tile_pulses];
        if (observed >= 0 && !(started && d_estimated_pulses == 0)) {
            d_estimator.observe(observed);
        }
        if (started) {
            const std::size_t update = next_update(d_estimated_pulses);
            if (++d_estimated_pulses == update && adopt_estimate()) {
                return p + 1;
            }
        } else if (d_estimator.started()) {
            adopt_estimate();
            return p;
        }
    }
    return pulses;
}

//! Limits the pulses that are decided speculatively to about the count for which the
//! estimate has already been stable, so that at worst each pulse is decided twice.
std::size_t pipeline::pulses_worth_trying() const
{
    if (!d_estimating || d_stages->traits.measures_noise) {
        return SIZE_MAX;
    }
    const std::size_t seen = d_estimated_pulses;
    return !d_estimator.started()
               ? tile_pulses
               : std::min(next_update(seen + (seen - d_unsettled_at)) - seen,
                          renewal - seen % renewal);
}

//! Takes over the estimator's value if it has changed enough or an update is due, and
//! returns whether it did.
bool pipeline::adopt_estimate()
{
    const noise_reading reading = d_stages->read_noise(d_rule, d_estimator.estimate());
    const bool moved = std::abs(usable_variance(reading) - d_variance) >
                       least_change * reading.equivalent_variance;
    const bool due = !reading.costly_to_adopt &&
                     (d_estimated_pulses < renewal || d_estimated_pulses % renewal == 0);
    if (moved || due) {
        d_variance = usable_variance(reading);
    }
    if (moved || d_estimated_pulses < renewal) {
        d_unsettled_at = d_estimated_pulses;
    }
    return moved || due;
}

} // namespace gr::nfdm
