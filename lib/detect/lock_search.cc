// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/lock_search.h"

#include "detect/power_fold.h"

namespace gr::nfdm {
namespace {

//! A deviation of this many standard errors has a probability of 1e-5. The fold and the
//! carrier's search try some thousand values, and so ask for one more.
constexpr double significant = 4.5;
//! A trained model holds a bench's distortion, which its waveforms show only roughly.
constexpr double trained_error = 0.03;
//! The carrier is searched on so many pulses in the middle. Their decisions then pull in
//! on twice as many each time.
constexpr std::size_t searched_pulses = 32;
//! Fewer pulses suffice if they have this many bits together. The clock's error then
//! matters less.
constexpr std::size_t searched_bits = 2048;
//! Phases that scatter this much more than those of ideal pulses are wandering among the
//! points.
constexpr double wandering_scatter = 1.25;
constexpr int most_refinements = 8;
//! The timing is searched in steps that move the pulses by this share of their amplitude.
constexpr double timing_step = 0.12;
constexpr double most_timing_steps = 32;

//! A least-squares line through one field of the valid readings, about their middle.
struct line_fit {
    line_fit(const std::vector<pulse_reading>& all, double pulse_reading::*field)
    {
        const double middle = (static_cast<double>(all.size()) - 1) / 2;
        sample_mean places;
        double moment = 0;
        for (std::size_t p = 0; p < all.size(); ++p) {
            if (all[p].valid) {
                places.add(static_cast<double>(p) - middle);
                level.add(all[p].*field);
                moment += (static_cast<double>(p) - middle) * all[p].*field;
            }
        }
        if (places.count() > 2) {
            slope = (moment - places.count() * places.mean() * level.mean()) /
                    (std::pow(places.deviation(), 2) * (places.count() - 1));
            slope_error = level.error() / places.deviation();
        }
    }

    sample_mean level;
    double slope = 0;
    double slope_error = HUGE_VAL;
};

//! A straight course of the carrier phase through a table of costs.
struct carrier_course {
    double phase = 0; //!< at the middle pulse
    double turn = 0;
    std::vector<double> costs{};

    double total() const { return std::accumulate(costs.begin(), costs.end(), 0.0); }
    bool beats(const carrier_course& other) const
    {
        sample_mean gain;
        for (std::size_t p = 0; p < costs.size(); ++p) {
            gain.add(other.costs[p] - costs[p]);
        }
        return gain.mean() > significant * gain.error();
    }
};

class lock_searcher
{
public:
    lock_searcher(lock_probe& probe,
                  pulse_cutter& held,
                  const placement& expected,
                  std::size_t pulses)
        : d_probe(probe),
          d_held(held),
          d_expected(expected),
          d_pulses(pulses),
          d_harmless(probe.expected->summary() != nullptr ? trained_error
                                                          : harmless_error)
    {
    }

    lock_result run(double earliest)
    {
        const folded_power fold = fold_power(d_held,
                                             d_probe.profile,
                                             d_probe.length / d_probe.samples,
                                             d_expected,
                                             d_pulses,
                                             earliest);
        const bool seen =
            fold.at_best.mean() > (significant + 1) * fold.at_best.error() &&
            fold.at_best.mean() > 1e-12;
        const bool absent =
            fold.at_given.mean() < std::min(0.5, 1 - 3 * fold.at_given.error());
        // Silence may be an alphabet's own symbol.
        const auto is_silent = [](const lock_result& found) {
            return std::all_of(
                found.readings.begin(),
                found.readings.end(),
                [](const pulse_reading& one) { return !one.erased && !one.valid; });
        };
        // Noise takes long to decide, and the last few pulses show that it is noise.
        if (const std::size_t few = std::min(kernels::tile_pulses, d_pulses);
            !seen && absent) {
            const placement last = d_expected.after(static_cast<double>(d_pulses - few));
            lock_result trial{
                d_expected, false, false, d_probe.read(d_held.cut(last, few), few)
            };
            if (!explains_most(trial) && !is_silent(trial)) {
                return trial;
            }
        }
        lock_result best = read_at(d_expected);
        if (!seen && !explains_most(best)) {
            best.locked =
                !absent || is_silent(best); // The SNR is very low, or there is no signal.
            return best;
        }
        calibrate(best);
        const bool fine =
            is_unremarkable(best, best.at) &&
            line_fit(best.readings, &pulse_reading::phase).level.deviation() <
                wandering_scatter * best.ideal_phase.deviation() + d_harmless &&
            with_carrier(best.at, 0).phase == best.at.phase;
        // Data that is not random misleads the fold, so the decisions have the last word.
        const bool differs =
            std::abs(fold.at_given.mean() - 1) > 0.05 + 3 * fold.at_given.error() ||
            std::abs(fold.best.start - d_expected.start) > 0.5 + 3 * fold.delay_error;
        lock_result untouched = best;
        if (!fine) {
            best = refined(with_carrier(d_expected, 0));
        }
        if (seen && (differs || !fine)) {
            lock_result blind = refined(with_carrier(fold.best, fold.delay_error));
            if (blind.beats(best, fine ? significant : 0)) {
                best = std::move(blind);
            }
        }
        // A trained model holds its bench's delay and phase, which the waveforms may
        // lack.
        if (d_probe.expected->summary() != nullptr &&
            best.misfit() > untouched.misfit()) {
            return untouched;
        }
        if (best.at.start < d_expected.start - earliest * best.at.period) {
            best.at = best.at.after(1);
        }
        if (seen && std::abs(fold.best.log_gain - best.at.log_gain) >
                        1.5 * fold.at_best.error() / fold.at_best.mean()) {
            best.folded_gain = fold.best.log_gain;
        }
        return best;
    }

private:
    std::size_t searched() const
    {
        return std::min(
            { searched_pulses,
              d_pulses,
              std::max<std::size_t>(searched_bits /
                                        (d_probe.expected->sent.bits_per_pulse() + 1),
                                    kernels::tile_pulses) });
    }
    //! The pulses before the middle ones.
    double lead(std::size_t count) const
    {
        return std::floor(static_cast<double>(d_pulses - count) / 2);
    }

    lock_result read_at(const placement& at) const
    {
        return { at, true, false, d_probe.read(d_held.cut(at, d_pulses), d_pulses) };
    }

    static bool explains_most(const lock_result& found)
    {
        double surplus = 0;
        for (const pulse_reading& one : found.readings) {
            surplus += one.energy - 2 * one.residual;
        }
        return surplus > 0;
    }

    void calibrate(lock_result& found) const
    {
        sample_mean residual;
        for (const pulse_reading& one : found.readings) {
            if (!one.erased) {
                residual.add(one.residual);
            }
        }
        const std::vector<pulse_reading> ideal = d_probe.read_ideal(residual.mean());
        found.ideal_gain = line_fit(ideal, &pulse_reading::log_gain).level;
        found.ideal_delay = line_fit(ideal, &pulse_reading::delay).level;
        found.ideal_phase = line_fit(ideal, &pulse_reading::phase).level;
    }

    //! Whether the readings agree with a placement that is the same as their own, or very
    //! near it.
    bool is_unremarkable(const lock_result& found, const placement& at) const
    {
        const line_fit gain(found.readings, &pulse_reading::log_gain);
        const line_fit delay(found.readings, &pulse_reading::delay);
        const line_fit phase(found.readings, &pulse_reading::phase);
        const auto count = static_cast<double>(d_pulses);
        const placement own = found.at.after((count - 1) / 2);
        const placement other = at.after((count - 1) / 2);
        const auto within = [](double off, double error, double harmless) {
            return !(std::abs(off) > std::max(significant * error, harmless));
        };
        const double bias = found.ideal_gain.mean();
        const double harmless_delay = d_harmless / d_probe.rms_frequency;
        return within(own.log_gain - other.log_gain + gain.level.mean() - bias,
                      std::hypot(gain.level.error(), found.ideal_gain.error()),
                      d_harmless + std::abs(bias) / 4) &&
               within(own.start - other.start + delay.level.mean() -
                          found.ideal_delay.mean(),
                      std::hypot(delay.level.error(), found.ideal_delay.error()),
                      harmless_delay) &&
               within(own.period - other.period + delay.slope,
                      delay.slope_error,
                      harmless_delay / count) &&
               within(std::remainder(own.phase - other.phase, 2 * pi) +
                          phase.level.mean() - found.ideal_phase.mean(),
                      std::hypot(phase.level.error(), found.ideal_phase.error()),
                      3 * d_harmless) &&
               within(own.turn - other.turn + phase.slope,
                      phase.slope_error,
                      d_harmless / count);
    }

    //! Returns the cost of each searched pulse at each of some phases, within the
    //! symmetry.
    matrix<double> cost_table(const placement& first)
    {
        const double order = d_probe.expected->phase_order();
        // The steps are at most 0.4 of the angle between two points.
        const auto phases = static_cast<std::size_t>(
            std::max(order > 1 ? 8.0 : 16.0,
                     std::ceil(2.5 * order * d_probe.symmetry / (2 * pi))));
        matrix<double> table(phases, searched());
        const auto readings =
            order > 1 ? std::vector<pulse_reading>()
                      : d_probe.read(d_held.cut(first, searched()), searched());
        for (std::size_t k = 0; k < phases; ++k) {
            placement turned = first;
            const double angle =
                d_probe.symmetry * static_cast<double>(k) / static_cast<double>(phases);
            turned.phase += angle;
            const std::vector<float> fits =
                order > 1 ? d_probe.fits(d_held.cut(turned, searched()), searched())
                          : std::vector<float>();
            if (order > 1 && d_usual_fit == 0) {
                std::vector<float> sorted = fits;
                std::sort(sorted.begin(), sorted.end());
                d_usual_fit = std::clamp<double>(sorted[sorted.size() / 4], 1e-20, 1e20);
            }
            for (std::size_t p = 0; p < searched(); ++p) {
                // The logarithm keeps a few pulses that fit very badly from deciding.
                table(k, p) = order > 1
                                  ? std::log1p(std::min(fits[p] / d_usual_fit, 100.0))
                              : readings[p].valid ? -std::cos(readings[p].phase - angle)
                                                  : 0;
            }
        }
        return table;
    }

    //! Returns the cheapest course, but keeps the frequency, or the phase too, unless a
    //! change gains significantly.
    carrier_course best_course(const matrix<double>& table) const
    {
        const auto phases = static_cast<int>(table.rows());
        const auto count = static_cast<int>(table.cols());
        const double step = d_probe.symmetry / phases;
        const auto course = [&](int k, int slope) {
            carrier_course made{ std::remainder(k * step, d_probe.symmetry),
                                 step * slope / count,
                                 std::vector<double>(count) };
            for (int p = 0; p < count; ++p) {
                const long cell =
                    k + std::lround(slope * (p - (count - 1) / 2.0) / count);
                made.costs[p] = table((cell % phases + phases) % phases, p);
            }
            return made;
        };
        const carrier_course kept = course(0, 0);
        carrier_course steady = kept;
        carrier_course best = kept;
        for (int slope = -phases * count / 2; slope < phases * count / 2; ++slope) {
            for (int k = 0; k < phases; ++k) {
                const carrier_course tried = course(k, slope);
                const double total = tried.total();
                steady = slope == 0 && total < steady.total() ? tried : steady;
                best = total < best.total() ? tried : best;
            }
        }
        return best.beats(steady) ? best : steady.beats(kept) ? steady : kept;
    }

    //! Searches the carrier, and the timing within four times its error.
    placement with_carrier(const placement& at, double delay_error)
    {
        const double step = std::min(timing_step, 2.5 / d_probe.expected->phase_order()) /
                            d_probe.rms_frequency;
        const auto steps = static_cast<int>(
            std::min(std::round(4 * delay_error / step), most_timing_steps));
        const double middle =
            lead(searched()) + (static_cast<double>(searched()) - 1) / 2;
        placement best = at;
        double least = HUGE_VAL;
        d_usual_fit = 0;
        for (int n = -steps; n <= steps; ++n) {
            placement tried = at;
            tried.start += n * step;
            const carrier_course course =
                best_course(cost_table(tried.after(lead(searched()))));
            if (course.total() < least) {
                least = course.total();
                best = tried;
                best.phase += course.phase - course.turn * middle;
                best.turn += course.turn;
            }
        }
        return best;
    }

    //! Moves a placement by what the middle pulses read. Returns whether that was more
    //! than their noise.
    bool refine_once(lock_result& found, std::size_t count) const
    {
        placement& at = found.at;
        found.readings = d_probe.read(d_held.cut(at.after(lead(count)), count), count);
        const line_fit gain(found.readings, &pulse_reading::log_gain);
        const line_fit delay(found.readings, &pulse_reading::delay);
        const line_fit phase(found.readings, &pulse_reading::phase);
        if (4 * gain.level.count() < static_cast<double>(count)) {
            return false;
        }
        const double middle = lead(count) + (static_cast<double>(count) - 1) / 2;
        const double gain_step = gain.level.mean() - found.ideal_gain.mean();
        const double most_delay =
            1 / d_probe.rms_frequency; // Beyond it, the reading is not linear.
        const double delay_step = std::clamp(
            delay.level.mean() - found.ideal_delay.mean(), -most_delay, most_delay);
        const double drift =
            std::clamp(delay.slope, -most_delay / middle / 4, most_delay / middle / 4);
        at.log_gain += gain_step;
        at.start += delay_step - drift * middle;
        at.period += drift;
        bool moving = std::abs(gain_step) > gain.level.error() / 3 ||
                      std::abs(delay_step) > delay.level.error() / 3 ||
                      std::abs(drift) > delay.slope_error / 3;
        if (found.is_coherent()) {
            const double phase_step = phase.level.mean() - found.ideal_phase.mean();
            at.phase += phase_step - phase.slope * middle;
            at.turn += phase.slope;
            moving = moving || std::abs(phase_step) > phase.level.error() / 3 ||
                     std::abs(phase.slope) > phase.slope_error / 3;
        }
        return moving;
    }

    lock_result pulled_in(const placement& from) const
    {
        lock_result found{ from, true, true };
        for (std::size_t count = searched();; count = std::min(2 * count, d_pulses)) {
            for (int pass = 0; pass < most_refinements && refine_once(found, count);
                 ++pass) {
            }
            calibrate(found);
            if (count == d_pulses) {
                break;
            }
        }
        for (int pass = 0; pass < most_refinements && refine_once(found, d_pulses);
             ++pass) {
        }
        found.readings = read_at(found.at).readings;
        return found;
    }

    lock_result refined(const placement& from) const
    {
        lock_result found = pulled_in(from);
        // From pulse to pulse, a frequency shows only up to the symmetry. Within each
        // pulse it shows whole.
        const sample_mean turn = line_fit(found.readings, &pulse_reading::turn).level;
        if (found.is_coherent() &&
            std::abs(turn.mean()) >
                std::max(d_probe.symmetry / 4, significant * turn.error())) {
            placement alias = found.at;
            alias.turn +=
                d_probe.symmetry *
                std::copysign(
                    std::max(std::round(std::abs(turn.mean()) / d_probe.symmetry), 1.0),
                    turn.mean());
            lock_result other = pulled_in(alias);
            if (other.beats(found, significant)) {
                found = std::move(other);
            }
        }
        // Of the phases that the symmetry allows, the nearest to the one expected is
        // taken.
        found.at.phase =
            d_expected.phase +
            std::remainder(found.at.phase - d_expected.phase, d_probe.symmetry);
        const placement plain{ std::rint(found.at.after(lead(1)).start) -
                                   lead(1) * static_cast<double>(d_probe.samples),
                               static_cast<double>(d_probe.samples) };
        if (is_unremarkable(found, plain)) {
            found.at = plain;
            found.readings = read_at(plain).readings;
        }
        return found;
    }

    lock_probe& d_probe;
    pulse_cutter& d_held;
    const placement d_expected;
    const std::size_t d_pulses;
    const double d_harmless;
    double d_usual_fit = 0;
};

} // namespace

bool lock_result::is_coherent() const
{
    double surplus = 0;
    for (const pulse_reading& one : readings) {
        surplus += one.valid ? std::cos(one.phase) - 0.5 : 0;
    }
    return surplus > 0;
}

double lock_result::misfit() const
{
    constexpr double of_invalid_pulse = 10;
    sample_mean all;
    for (const pulse_reading& pulse : readings) {
        all.add(pulse.valid ? std::log(pulse.fit + 1) : of_invalid_pulse);
    }
    return all.mean();
}

bool lock_result::beats(const lock_result& other, double errors) const
{
    sample_mean gain;
    for (std::size_t p = 0; p < readings.size(); ++p) {
        gain.add(other.readings[p].residual * std::exp(2 * other.at.log_gain) -
                 readings[p].residual * std::exp(2 * at.log_gain));
    }
    return gain.mean() > errors * gain.error();
}

lock_result search_lock(lock_probe& probe,
                        pulse_cutter& held,
                        const placement& expected,
                        std::size_t pulses,
                        double earliest)
{
    return lock_searcher(probe, held, expected, pulses).run(earliest);
}

} // namespace gr::nfdm
