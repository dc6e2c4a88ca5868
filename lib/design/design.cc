// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/design.h>

#include "channel/link_z.h"
#include "design/confirm.h"
#include "design/hardware.h"
#include "design/tuner.h"
#include "dsp/polarisations.h"
#include "support/numbers.h"
#include "support/require.h"
#include "support/text.h"
#include "support/thread_team.h"

#include <algorithm>
#include <future>
#include <numeric>
#include <set>
#include <utility>

namespace gr::nfdm {
namespace {

//! How closely a lattice is tuned.
struct fidelity {
    std::size_t pulses; //!< in a forecast
    double radius;      //!< of COBYLA's first trust region
    //! The budgets of tuner::tune(), from a first guess and from an earlier optimum.
    int cold_simplices, warm_simplices;
};
//! Lattices are tuned roughly while bits are allocated, and the finalists finely.
constexpr fidelity rough{ 256, 0.15, 14, 10 };
constexpr fidelity fine{ 1024, 0.04, 6, 4 };
//! A finalist is tuned to this fraction of the requested bit error rate. It passes if the
//! upper end of its confidence interval is below the request. With counted_errors errors,
//! that end is 8% above the measured rate.
constexpr double target_share = 0.86;
constexpr double counted_errors = 1500;
constexpr double confidence = 0.98;
//! With fewer errors, the target puts that end at this fraction of the request.
constexpr double upper_end_share = 0.94;
//! A measured error rate within this factor of the target is not corrected, since that
//! would gain only 1% of the data rate.
constexpr double near_target = 0.85;
constexpr std::size_t most_corrections = 5;
//! A correction changes the predicted error rate by a factor within these bounds.
constexpr double least_correction = 0.1;
constexpr double most_correction = 4;
//! If the requested rate gives fewer errors than this, a simulation cannot confirm it.
constexpr double least_errors = 10;
//! These counts are fixed, so that the result does not depend on the count of threads.
constexpr std::size_t tuned_at_once = 2;
constexpr std::size_t finalist_count = 2;
//! The reported progress at the end of the search, and after the finalists' simulations.
constexpr double searching = 0.55;
constexpr double confirming = 0.85;
//! The count of lattices that are tuned for each count of solitons, on a link of up to
//! usual_spans and at an effort of 1. With simulated_work, it keeps the search within
//! five minutes on two cores.
constexpr std::array<double, 4> tunings{ 12, 14, 8, 4 };
constexpr double usual_spans = 20;
//! One more soliton is tried only if the last count came this close to the incumbent's
//! objective.
constexpr double pruning_gap = 0.08;
//! The limit on samples times spans in a finalist's simulation, at an effort of 1.
constexpr double simulated_work = 6e7;
//! A third or fourth soliton gains at most 2%, so it is tried only while solitons times
//! spans is below this limit.
constexpr double most_soliton_spans = 64;
//! If even the best predicted bit error rate exceeds this, noise swamps the pulses. The
//! search then fails without a simulation, which would be slow.
constexpr double infeasible_ber = 0.15;

//! One of the best candidates, with the result of its simulation.
struct finalist {
    candidate tuned;
    error_counts errors{};
    bool passed = false;
    candidate iterate = tuned; //!< the latest optimum, confirmed or not
    //! The predicted error rate for the next tuning, or zero if none is needed.
    double target = 0;
};

//! Returns the lattices that have one bit added, removed or moved between coordinates,
//! with the likeliest improvement first.
std::vector<lattice> neighbourhood(const candidate& from)
{
    const std::size_t none = from.shape.kinds();
    // A coordinate whose levels lie many standard deviations apart can take more bits.
    std::vector<std::size_t> parts(none);
    std::iota(parts.begin(), parts.end(), 0);
    const auto& deviations = from.expected.deviations;
    std::stable_sort(parts.begin(), parts.end(), [&](std::size_t a, std::size_t b) {
        return !deviations.empty() &&
               deviations[from.shape.index(a, 0)] < deviations[from.shape.index(b, 0)];
    });
    std::vector<lattice> all;
    const auto add = [&](std::size_t more, std::size_t less) {
        lattice shape = from.shape;
        if (less != none && shape.part_bits[less]-- == 0) {
            return;
        }
        if (more != none) {
            ++shape.part_bits[more];
        }
        if (within_limits(shape)) {
            all.push_back(shape);
        }
    };
    for (std::size_t i = 0; i < none && from.feasible(); ++i) {
        add(parts[i], none);
    }
    for (std::size_t i = none; i-- > 0;) {
        add(none, parts[i]);
    }
    for (const std::size_t more : parts) {
        for (std::size_t i = none; i-- > 0;) {
            add(more, parts[i]);
        }
    }
    return all;
}

std::string in_words(const lattice& shape)
{
    const auto& bits = shape.part_bits;
    return fmt::format(
        "{} soliton(s) of height {}, {} apart in xi, in a period of {}; "
        "each has {} xi by {}, {} eta by {}, {} rings by {} and {} phases{}",
        shape.solitons,
        shape.height,
        shape.spacing,
        shape.period,
        1U << bits[0],
        shape.steps[0],
        1U << bits[1],
        shape.steps[1],
        1U << bits[2],
        shape.steps[2],
        1U << bits[3],
        shape.polarisations == 1
            ? ""
            : fmt::format(", and on b_y / b_x {} rings by {} and {} phases",
                          1U << bits[4],
                          shape.steps[4],
                          1U << bits[5]));
}

class search
{
public:
    search(const design_request& request, std::atomic<bool>& stopped)
        : d_request(request),
          d_stopped(stopped),
          d_team(request.threads),
          d_spans(cost_in_spans(request)),
          d_most_solitons(std::clamp<std::size_t>(
              static_cast<std::size_t>(most_soliton_spans * request.effort / d_spans),
              2,
              tunings.size())),
          d_rough{ request, target_share * request.ber, rough.pulses, stopped }
    {
    }

    double done() const { return d_done; }

    design_result run()
    {
        for (std::size_t solitons = 1;
             solitons <= d_most_solitons && (solitons == 1 || !d_stopped);
             ++solitons) {
            const candidate best = allocate_bits(solitons);
            if (!best.feasible() || best.objective < d_found[0].objective - pruning_gap) {
                break;
            }
        }
        if (const double ber = d_found[0].expected.ber;
            !d_found[0].feasible() && !(ber > 0 && ber < infeasible_ber) && !d_stopped) {
            refuse("no alphabet was found with a bit error rate of {:.2g}: noise swamps "
                   "the pulses, and the nearest that can be met is {:.2g}",
                   d_request.ber,
                   ber > 0 ? std::min(ber / target_share, 0.5) : 0.5);
        }
        std::vector<finalist> ends;
        for (std::size_t i = 0; i < std::min(finalist_count, d_found.size()); ++i) {
            ends.push_back({ d_found[i] });
            ends.back().target = target_share * d_request.ber;
        }
        const auto better = [](const finalist& a, const finalist& b) {
            return a.passed != b.passed ? a.passed
                   : a.passed           ? a.tuned.objective > b.tuned.objective
                                        : a.tuned.beats(b.tuned);
        };
        for (std::size_t round = 0; round < most_corrections && !d_stopped; ++round) {
            std::vector<finalist*> open;
            for (finalist& end : ends) {
                if (end.target > 0 && (&end == ends.data() || !ends[0].passed ||
                                       end.iterate.objective > ends[0].tuned.objective)) {
                    open.push_back(&end);
                }
            }
            in_parallel(open.size(), [&](std::size_t i) {
                confirm(*open[i], round * finalist_count + i, open.size());
            });
            std::stable_sort(ends.begin(), ends.end(), better);
            d_done = searching + (confirming - searching) *
                                     static_cast<double>(round + 1) / most_corrections;
        }
        design_result result = conclude(ends[0]);
        result.tolerances = search_tolerances(result.alphabet, d_request, d_stopped);
        return result;
    }

private:
    template <class Task>
    void in_parallel(std::size_t count, const Task& task)
    {
        std::vector<std::exception_ptr> failures(count);
        d_team.for_each(count, [&](std::size_t i, std::size_t /*member*/) {
            try {
                task(i);
            } catch (...) {
                failures[i] = std::current_exception();
                d_stopped = true;
            }
        });
        for (const auto& failure : failures) {
            if (failure) {
                std::rethrow_exception(failure);
            }
        }
    }

    //! Searches the allocations of bits for `count` solitons by hill climbing, and tunes
    //! each allocation.
    candidate allocate_bits(std::size_t count)
    {
        const lattice start = d_rough.first_guess(count);
        candidate best = d_rough.assess(start);
        keep(best);
        const auto budget =
            static_cast<std::size_t>(std::ceil(tunings[count - 1] * d_request.effort *
                                               std::min(1.0, usual_spans / d_spans)));
        std::set<decltype(lattice::part_bits)> tried{ start.part_bits };
        std::vector<lattice> next{ start };
        while (!next.empty() && !d_stopped) {
            std::vector<candidate> tuned(next.size(), best);
            in_parallel(next.size(), [&](std::size_t i) {
                tuned[i] = d_rough.tune(next[i],
                                        rough.radius,
                                        tried.size() == 1 ? rough.cold_simplices
                                                          : rough.warm_simplices);
            });
            for (const candidate& one : tuned) {
                best = one.beats(best) ? one : best;
                keep(one);
            }
            d_done = searching *
                     (static_cast<double>(count - 1) +
                      std::min(1.0,
                               static_cast<double>(tried.size()) /
                                   static_cast<double>(budget))) /
                     static_cast<double>(d_most_solitons);
            next.clear();
            // A request is declared impossible only after even the fewest bits have
            // failed.
            for (const lattice& shape : neighbourhood(best)) {
                if (next.size() < tuned_at_once &&
                    (tried.size() < budget || (count == 1 && !best.feasible())) &&
                    tried.insert(shape.part_bits).second) {
                    next.push_back(shape);
                }
            }
        }
        return best;
    }

    void keep(const candidate& one)
    {
        const auto same =
            std::find_if(d_found.begin(), d_found.end(), [&](const candidate& c) {
                return c.shape.solitons == one.shape.solitons;
            });
        if (same == d_found.end()) {
            d_found.push_back(one);
        } else if (one.beats(*same)) {
            *same = one;
        }
        std::stable_sort(
            d_found.begin(), d_found.end(), [](const candidate& a, const candidate& b) {
                return a.beats(b);
            });
    }

    //! Fine-tunes a finalist and simulates it. The ratio of the measured to the predicted
    //! error rate corrects the target for the next attempt.
    void confirm(finalist& end, std::size_t attempt, std::size_t running)
    {
        const int simplices =
            attempt < finalist_count ? fine.cold_simplices : fine.warm_simplices;
        const candidate tuned =
            tuner{ d_request, std::exchange(end.target, 0), fine.pulses, d_stopped }.tune(
                end.iterate.shape, fine.radius, simplices);
        if (!std::isfinite(tuned.penalty) || d_stopped) {
            return;
        }
        const alphabet symbols = tuned.shape.make();
        design_request channel = d_request;
        channel.seed = random_word(d_request.seed, attempt);
        channel.threads = std::max(d_request.threads / static_cast<int>(running), 1);
        const error_counts errors = simulate_stream(
            symbols,
            channel,
            { counted_errors, simulated_work * d_request.effort / d_spans, d_stopped });
        const rate_estimate seen = errors.bit_error_rate(confidence);
        const bool too_rare =
            d_request.ber * static_cast<double>(errors.bits) < least_errors;
        const bool fits =
            !d_request.link ||
            symbols.bandwidth() * d_request.link->sample_rate(symbols.grid()) <=
                d_request.bandwidth;
        const bool passed = errors.bits > 0 && fits &&
                            (too_rare ? tuned.feasible() && seen.low <= d_request.ber
                                      : seen.high <= d_request.ber);
        if (errors.bits > 0 &&
            (!end.passed || (passed && tuned.objective > end.tuned.objective))) {
            end = { tuned, errors, passed };
        }
        end.iterate = tuned;
        const double wanted =
            d_request.ber *
            std::min(target_share, upper_end_share * seen.value / seen.high);
        if (!passed || (!too_rare && seen.value < near_target * wanted)) {
            end.target = tuned.expected.ber *
                         (too_rare ? least_correction
                                   : std::clamp(wanted / std::max(seen.value, 1e-30),
                                                least_correction,
                                                most_correction));
        }
    }

    design_result conclude(const finalist& best) const
    {
        const alphabet symbols = best.tuned.shape.make();
        const double band = symbols.bandwidth();
        const double sample_rate = sample_rate_for(d_request, symbols.grid(), band);
        design_result result{ symbols,
                              sample_rate,
                              sample_rate *
                                  static_cast<double>(symbols.bits_per_pulse()) /
                                  static_cast<double>(symbols.grid().samples()),
                              band * sample_rate,
                              best.tuned.expected.ber,
                              best.errors,
                              {},
                              in_words(best.tuned.shape) };
        const double reached = best.errors.bit_error_rate(confidence).high;
        if (d_stopped) {
            result.diagnostic = diagnose(
                "design_stopped",
                "the search was stopped, and this is its best so far{doubt}",
                arg("doubt", best.passed ? "" : "; no simulation has confirmed it"));
        } else if (!best.passed) {
            refuse("no alphabet was found with a bit error rate of {:.2g} in {:.4g} Hz; "
                   "the nearest that can be met is {:.2g} in {:.4g} Hz, at {:.3g} bit/s",
                   d_request.ber,
                   d_request.bandwidth,
                   std::max(reached / target_share, d_request.ber),
                   std::max(result.bandwidth * 1.01, d_request.bandwidth),
                   result.rate);
        } else if (reached > d_request.ber) {
            result.diagnostic =
                diagnose("design_unconfirmed",
                         "errors this rare cannot be counted: the simulation shows a bit "
                         "error rate below {ber:.2g}, and the rest is predicted",
                         arg("ber", reached));
        }
        return result;
    }

    const design_request& d_request;
    std::atomic<bool>& d_stopped;
    thread_team d_team;
    double d_spans;
    std::size_t d_most_solitons;
    tuner d_rough;
    //! The best candidate for each count of solitons, sorted with the best first.
    std::vector<candidate> d_found;
    std::atomic<double> d_done{ 0 };
};

//! Throws if a request is invalid. Returns it without polarisation rotation and
//! differential delay, which the burst receiver removes.
design_request checked_request(const design_request& request)
{
    if (!request.snr_db && (!request.link || request.link->parameters().noiseless)) {
        refuse("a design needs noise to go by: give a link with amplifier noise, an SNR, "
               "or both");
    }
    if (request.goal != "rate" && request.goal != "efficiency") {
        refuse("goal is {}, but must be rate or efficiency", quote(request.goal));
    }
    require_range("bandwidth", request.bandwidth, 1e-3, 1e15);
    require_range("ber", request.ber, 1e-15, 0.4);
    require_range("snr_db", request.snr_db.value_or(0), -40, 80);
    require_range("effort", request.effort, 0.01, 100);
    require_polarisations(request.polarisations);
    if (request.link) {
        require_anomalous(*request.link, "solitons");
    }
    require_range("power_margin_db", request.power_margin_db, 0, 1);
    design_request aligned = request;
    aligned.link = request.link ? std::optional(request.link->aligned()) : std::nullopt;
    return aligned;
}

} // namespace

design_result design(const design_request& request, const design_observer& observer)
{
    const design_request aligned = checked_request(request);
    std::atomic<bool> stopped = false;
    search work(aligned, stopped);
    auto result = std::async(std::launch::async, [&] { return work.run(); });
    try {
        constexpr std::chrono::milliseconds interval(100);
        while (observer && !stopped &&
               result.wait_for(interval) != std::future_status::ready) {
            if (!observer(work.done())) {
                stopped = true;
            }
        }
    } catch (...) {
        stopped = true;
        throw;
    }
    return result.get();
}

std::optional<tolerances> find_tolerances(const alphabet& symbols,
                                          const design_request& request)
{
    design_request own = request;
    own.polarisations = symbols.polarisations();
    std::atomic<bool> stopped = false;
    return search_tolerances(symbols, checked_request(own), stopped);
}

} // namespace gr::nfdm
