// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/pulse_lock.h"

#include "detect/lock_search.h"
#include "modulation/scheme.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! Fewer pulses tell too little, and pass as they are.
constexpr std::size_t least_searched_pulses = 16;
//! The last pulses of each block are decided on trial. They fill the narrowest vectors.
constexpr std::size_t tried_pulses = 8;
//! A plain stream is only watched, at a cost of a few percent. A corrected one is
//! followed.
constexpr std::size_t watched_block = 512;
constexpr std::size_t followed_block = 32;
//! The loops move by these shares of a block's reading. They add less than 3% to a
//! pulse's own noise in that coordinate.
constexpr double phase_gain = 0.25, delay_gain = 0.15, level_gain = 0.05;
//! A block's reading, or the running mean of eight, starts a new search beyond this many
//! standard errors.
constexpr double alarm_errors = 6;
constexpr double recent_blocks = 8;
//! The first or the last pulse is decided if at most this share of it is missing.
constexpr double most_missing = 0.125;
//! While there is no lock, a signal with less than this share of the power may be missed.
constexpr double weakest_signal = 0.1;
//! Noise is told from a signal over at least this many pulses, which evens out their
//! data.
constexpr std::size_t least_tested_pulses = 4;
//! So many pulses of `ook3` have less than this share of the mean power once in 800
//! times.
constexpr double quiet_share = 0.125;
constexpr double db_per_neper = 8.685889638;

//! The readings that are watched. The floor keeps the logarithms still where there is no
//! noise.
std::array<double, 5> watched(const pulse_reading& one, double rms_frequency)
{
    constexpr double floor = 1e-4;
    return { one.log_gain,
             one.phase,
             one.delay * rms_frequency,
             std::log(one.fit + 1),
             std::log(one.residual / (one.energy + 1e-30) + floor) };
}

} // namespace

bool pulse_lock::can_follow(const modulation& sent)
{
    return !sent.scheme().overlaps() &&
           lock_probe::held_pulses(sent) >= least_searched_pulses &&
           sent.mean_power() > 0;
}

std::shared_ptr<lock_probe> pulse_lock::probe_for(const modulation& sent,
                                                  const std::optional<link>& fiber,
                                                  const std::optional<model>& trained,
                                                  double launch_db)
{
    return std::make_shared<lock_probe>(model_of(sent, fiber, trained, launch_db));
}

pulse_lock::pulse_lock(const modulation& sent,
                       std::shared_ptr<lock_probe> probe,
                       bool centred)
    : d_samples(sent.grid().samples()),
      d_each(sent.polarisations()),
      d_most_held(std::max<std::size_t>(lock_probe::held_pulses(sent), 1)),
      d_centred(centred),
      d_held(d_samples, d_each),
      d_at{ 0, static_cast<double>(d_samples) }
{
    set_probe(std::move(probe));
}

void pulse_lock::set_probe(std::shared_ptr<lock_probe> probe)
{
    d_probe = std::move(probe);
    d_tried.clear();
    if (!d_probe) {
        d_locked = true;
        d_erasing = false;
        d_left = watched_block;
    }
}

lock_status pulse_lock::status() const
{
    const auto samples = static_cast<double>(d_samples);
    lock_status now{ d_locked,
                     std::remainder(d_at.start, samples),
                     (d_at.period / samples - 1) * 1e6,
                     d_at.log_gain * db_per_neper,
                     d_at.turn / (2 * pi * samples),
                     d_at.phase };
    if (d_probe && d_probe->expected->fiber) {
        now.launch_error_db = d_probe->expected->launch_error_db;
    }
    return now;
}

//! Returns the position up to which so many pulses need their samples.
std::int64_t pulse_lock::end_of(std::size_t pulses) const
{
    return std::llround(d_at.after(static_cast<double>(pulses)).start) +
           (is_plain() ? 0 : pulse_cutter::margin);
}

//! Returns the samples that the last pulse before a pause may lack. That of an ideal
//! stream must be whole.
std::int64_t pulse_lock::most_lacking() const
{
    const std::int64_t missing = std::llround(most_missing * d_at.period);
    return !is_plain() ? missing + pulse_cutter::margin
           : end_of(0) % static_cast<std::int64_t>(d_samples) != 0 ? missing
                                                                   : 0;
}

diagnostic pulse_lock::take_diagnostic()
{
    return std::exchange(d_loss_is_new, false)
               ? diagnose("no_lock",
                          "no pulses of this alphabet are found in the input, so it is "
                          "erased until they are; check the alphabet, the link and the "
                          "sample rate. Bursts need burst_sync first")
               : diagnostic();
}

std::size_t pulse_lock::held() const
{
    return std::max<std::int64_t>(d_held.end() - std::llround(d_at.start), 0);
}

std::size_t pulse_lock::needed() const
{
    const std::int64_t lacking =
        end_of(is_searching() ? d_most_held + 1 : 1) - d_held.end();
    return lacking <= 0                                   ? 0
           : is_plain() && !is_searching() && held() == 0 ? d_samples
                                                          : 1;
}

std::size_t pulse_lock::take(const cfloat* x, std::size_t count, std::int64_t until)
{
    count = std::min<std::size_t>(count, std::max<std::int64_t>(until - d_held.end(), 0));
    d_held.append(x, count);
    return count;
}

pulse_lock::run
pulse_lock::next(const cfloat* x, std::size_t count, std::size_t most, bool ended)
{
    run given;
    if (is_searching()) {
        given.taken = take(x, count, end_of(d_most_held + 1));
        const std::size_t pulses = std::min(held() / d_samples, d_most_held);
        if (needed() > 0 && !(ended && pulses > 0)) {
            return given;
        }
        search(pulses);
        given.searched = pulses >= least_searched_pulses;
        x += given.taken * d_each;
        count -= given.taken;
    }
    given.at = d_at;
    most = std::min(most, d_left);
    if (is_plain() && end_of(0) == d_held.end()) {
        given.pulses = std::min(most, count / d_samples);
        given.samples = x;
        given.taken += given.pulses * d_samples;
        d_held.release(end_of(given.pulses));
    } else {
        // A plain stream is copied only until what is held has gone.
        most = std::min(
            { most,
              d_most_held,
              is_plain() ? std::max<std::size_t>(held() / d_samples, 1) : SIZE_MAX });
        const std::size_t taken = take(x, count, end_of(most));
        const auto missing = std::llround(most_missing * d_at.period);
        const std::int64_t slack = ended && taken == count ? most_lacking() : 0;
        while (given.pulses < most && end_of(given.pulses + 1) <= d_held.end() + slack) {
            ++given.pulses;
        }
        const bool lacks_start = std::llround(d_at.start) + missing < d_held.first();
        given.pulses = std::min(given.pulses, lacks_start ? 1 : SIZE_MAX);
        given.samples =
            lacks_start || d_erasing ? nullptr : d_held.cut(d_at, given.pulses);
        given.taken += taken;
    }
    given.samples = d_erasing ? nullptr : given.samples;
    advance(given);
    return given;
}

void pulse_lock::advance(const run& given)
{
    if (given.pulses == 0) {
        return;
    }
    d_at = d_at.after(static_cast<double>(given.pulses));
    d_held.release(std::min(end_of(0) - static_cast<std::int64_t>(d_samples) -
                                2 * pulse_cutter::margin,
                            d_held.end()));
    const std::size_t skipped =
        std::min(d_left - std::min(d_left, tried_pulses), given.pulses);
    if (const std::size_t length = d_samples * d_each;
        d_probe && d_locked && given.samples != nullptr) {
        d_tried.insert(d_tried.end(),
                       given.samples + skipped * length,
                       given.samples + given.pulses * length);
    }
    d_resting -= std::min<std::uint64_t>(d_resting, given.pulses);
    d_left -= given.pulses;
    if (d_left == 0 && (d_locked || d_resting > 0)) {
        d_left = is_plain() ? watched_block : followed_block;
        if (d_probe && d_resting == 0) {
            follow();
        }
        d_tried.clear();
    }
}

void pulse_lock::skip_to_end(const cfloat* x, std::size_t count)
{
    d_held.append(x, count);
    d_at = d_at.after(
        std::floor((static_cast<double>(d_held.end()) - d_at.start) / d_at.period + 0.5));
}

//! Returns how many periods at the start hold no signal. Neighbouring samples of the
//! pulses are correlated, and those of white noise are not. Other noise must be far
//! weaker than the pulses that follow it.
std::size_t pulse_lock::leading_noise(std::size_t pulses)
{
    const std::size_t length = d_samples * d_each;
    const cfloat* x = d_held.cut(d_at, pulses);
    const auto power = [&](std::size_t first, std::size_t count) {
        return kernels::overlap(x + first * length, x + first * length, count * length)
                   .real() /
               static_cast<double>(count);
    };
    const auto correlation = [&](std::size_t first, std::size_t count) {
        const cfloat* from = x + first * length;
        return std::abs(kernels::overlap(from, from + d_each, count * length - d_each)) /
               (power(first, count) * static_cast<double>(count) + 1e-37);
    };
    const auto pulses_to_show = [&](double value) {
        return std::pow(alarm_errors / value, 2) / static_cast<double>(length);
    };
    const auto all = static_cast<double>(pulses);
    const double usual = std::max(1 - std::pow(d_probe->rms_frequency, 2) / 2, 0.0);
    if (pulses_to_show(correlation(0, pulses)) > all) {
        return d_erasing && pulses_to_show(weakest_signal * usual) < all ? pulses / 2 : 0;
    }
    const double limit = correlation(pulses - pulses / 4, pulses / 4) / 2;
    if (!(pulses_to_show(limit) < all / 2)) {
        return 0;
    }
    const std::size_t step = std::max(static_cast<std::size_t>(pulses_to_show(limit)) + 1,
                                      least_tested_pulses);
    const double quiet = quiet_share * power(pulses - pulses / 4, pulses / 4);
    std::size_t lead = 0;
    while (lead + step < pulses &&
           (correlation(lead, step) < limit || power(lead, step) < quiet)) {
        lead += step;
    }
    return lead;
}

void pulse_lock::search(std::size_t pulses)
{
    if (pulses < least_searched_pulses || d_resting > 0) {
        d_left = pulses;
        d_locked = false;
        return;
    }
    // Noise among the pulses would spoil the lock, and with it the phase for good.
    d_left = leading_noise(pulses);
    if (d_erasing && d_left > 0) {
        return;
    }
    // Samples are more often dropped than inserted, and the pulses then come early.
    const double earliest = d_centred                                ? 0.5
                            : d_held.first() == 0 && d_at.start == 0 ? most_missing
                                                                     : 0.75;
    lock_result found = search_lock(*d_probe, d_held, d_at, pulses, earliest);
    if (found.moved && d_left > 0 && pulses - d_left >= least_searched_pulses) {
        d_erasing = true;
        d_locked = false;
        return;
    }
    found = with_launch_power(std::move(found), pulses);
    // Silence that an alphabet's empty symbol explains says nothing of the pulses to
    // come.
    d_loss_is_new = d_loss_is_new || (!found.locked && !d_erasing);
    d_erasing = !found.locked;
    d_locked = found.locked && std::any_of(found.readings.begin(),
                                           found.readings.end(),
                                           std::mem_fn(&pulse_reading::valid));
    if (!d_locked) {
        d_left = pulses == d_most_held ? pulses / 2 : pulses;
        return;
    }
    d_at = found.at;
    d_left = is_plain() ? watched_block : followed_block;
    d_coherent = found.is_coherent();
    d_ideal_gain = found.ideal_gain.mean();
    d_ideal_delay = found.ideal_delay.mean();
    d_ideal_phase = found.ideal_phase.mean();
    d_locked_gain = d_at.log_gain;
    std::array<sample_mean, std::tuple_size_v<decltype(d_baselines)>> usual;
    for (const pulse_reading& one : found.readings) {
        const auto values = watched(one, d_probe->rms_frequency);
        for (std::size_t i = 0; one.valid && i < usual.size(); ++i) {
            usual.at(i).add(values.at(i));
        }
    }
    std::transform(
        usual.begin(), usual.end(), d_baselines.begin(), [](const sample_mean& one) {
            return baseline{ one.mean(), one.deviation(), 0 };
        });
    d_baseline_pulses = usual[0].count();
}

//! A change of the gain may have come before the fibre or after it. Only the phases of
//! the solitons tell which, so both are tried.
lock_result pulse_lock::with_launch_power(lock_result found, std::size_t pulses)
{
    const channel_model& now = *d_probe->expected;
    if (!found.locked || !now.fiber || now.summary() != nullptr ||
        !now.sent.scheme().has_solitons()) {
        return found;
    }
    const auto launch_for = [&](double log_gain) {
        return d_probe->expected->launch_error_db +
               (log_gain - d_receiver_gain) * db_per_neper;
    };
    const auto try_launch = [&](double launch_db) {
        const double step = nearest_launch_step(launch_db);
        if (std::abs(launch_db) >= launch_range_db + launch_step_db ||
            step == d_probe->expected->launch_error_db) {
            return false;
        }
        auto probe = probe_for(
            d_probe->expected->sent, d_probe->expected->fiber, std::nullopt, step);
        // Under the wrong power, the carrier that was found is wrong too.
        placement expected = d_at;
        expected.start = found.at.start;
        expected.period = found.at.period;
        expected.log_gain = d_receiver_gain;
        lock_result other = search_lock(*probe, d_held, expected, pulses, 0.5);
        if (!other.locked ||
            !(probe->expected->phase_order() > 1 ? other.misfit() < found.misfit()
                                                 : other.beats(found, 0))) {
            return false;
        }
        d_probe = std::move(probe);
        found = std::move(other);
        return true;
    };
    const double decided_db = launch_for(found.at.log_gain);
    const bool same_step = std::abs(decided_db) < launch_range_db &&
                           nearest_launch_step(decided_db) == now.launch_error_db;
    if (try_launch(found.folded_gain ? launch_for(*found.folded_gain) : decided_db)) {
        while (try_launch(launch_for(found.at.log_gain))) {
        }
    } else if (!same_step) {
        d_receiver_gain = found.at.log_gain;
    }
    return found;
}

void pulse_lock::follow()
{
    std::array<sample_mean, std::tuple_size_v<decltype(d_baselines)>> block;
    std::size_t erased = 0;
    for (const pulse_reading& one :
         d_probe->read(d_tried.data(), d_tried.size() / d_probe->length)) {
        const auto values = watched(one, d_probe->rms_frequency);
        erased += one.erased ? 1 : 0;
        for (std::size_t i = 0; one.valid && i < block.size(); ++i) {
            block.at(i).add(values.at(i));
        }
    }
    const double count = block[0].count();
    // With half the pulses valid at the lock, eight invalid ones are rare, unless the
    // gain has changed.
    bool alarm =
        count == 0 && (erased == tried_pulses ||
                       4 * d_baseline_pulses > 3 * static_cast<double>(d_most_held));
    const double harmless = harmless_error * (is_plain() ? 1 : 10);
    for (std::size_t i = 0; count > 0 && i < block.size(); ++i) {
        baseline& usual = d_baselines.at(i);
        const double off = block.at(i).mean() - usual.mean;
        usual.recent += (off - usual.recent) / recent_blocks;
        const auto limit = [&](double pulses) {
            return std::max(alarm_errors * usual.deviation *
                                std::sqrt(1 / pulses + 1 / d_baseline_pulses),
                            i < 3 ? harmless : 0.3);
        };
        alarm = alarm || std::abs(off) > limit(count) ||
                std::abs(usual.recent) > limit(count * (2 * recent_blocks - 1));
    }
    const channel_model& now = *d_probe->expected;
    if (alarm ||
        (now.fiber && now.sent.scheme().has_solitons() &&
         std::abs(d_at.log_gain - d_locked_gain) * db_per_neper > launch_step_db)) {
        d_left = 0;
    } else if (count > 0 && !is_plain()) {
        // Second-order loops, which are critically damped.
        const double delay = block[2].mean() / d_probe->rms_frequency - d_ideal_delay;
        const double phase = d_coherent ? block[1].mean() - d_ideal_phase : 0;
        d_at.log_gain += level_gain * (block[0].mean() - d_ideal_gain);
        d_at.start += delay_gain * delay;
        d_at.period += delay_gain * delay_gain / 4 * delay / followed_block;
        d_at.phase += phase_gain * phase;
        d_at.turn += phase_gain * phase_gain / 4 * phase / followed_block;
    }
}

} // namespace gr::nfdm
