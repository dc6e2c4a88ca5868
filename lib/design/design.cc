// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/design.h>

#include "design/confirm.h"
#include "design/first_guess.h"
#include "design/hardware.h"
#include "design/tolerances.h"
#include "support/numbers.h"
#include "support/require.h"
#include "support/thread_team.h"

#include <algorithm>
#include <future>
#include <numeric>
#include <set>
#include <utility>

namespace gr::nfdm {
namespace {

//! The count of pulses in a forecast while bits are allocated, and while the finalists
//! are fine-tuned.
constexpr std::size_t rough_pulses = 256;
constexpr std::size_t fine_pulses = 1024;
//! A finalist is tuned to this fraction of the requested bit error rate. It passes if the
//! upper end of its confidence interval is below the request. With counted_errors errors,
//! that end is 8% above the measured rate.
constexpr double aim = 0.86;
constexpr double counted_errors = 1500;
constexpr double confidence = 0.98;
//! A measured error rate within this factor of the aim is not corrected, since that would
//! gain only 1% of the data rate.
constexpr double near_aim = 0.85;
constexpr std::size_t most_corrections = 5;
//! If the requested rate gives fewer errors than this, a simulation cannot confirm it.
constexpr double least_errors = 10;
//! These counts are fixed, so that the result does not depend on the count of threads.
constexpr std::size_t tuned_at_once = 2;
constexpr std::size_t finalist_count = 2;
//! The reported progress at the end of the search, and after the finalists' simulations.
constexpr double searching = 0.55;
constexpr double confirming = 0.85;
//! The count of lattices that are tuned for each count of solitons, on a link of 20 spans
//! and at an effort of 1. With simulated_work, it keeps the search within five minutes on
//! two cores.
constexpr std::array<double, 4> tunings{ 12, 14, 8, 4 };
//! One more soliton is tried only if the last count came this close to the best figure of
//! merit.
constexpr double promising = 0.08;
//! The limit on samples times spans in a finalist's simulation, at an effort of 1.
constexpr double simulated_work = 6e7;
//! A third or fourth soliton gains at most 2%, so it is tried only while solitons times
//! spans is below this limit.
constexpr double most_soliton_spans = 64;
//! If even the best predicted bit error rate exceeds this, noise swamps the pulses. The
//! search then fails without a simulation, which would be slow.
constexpr double hopeless = 0.15;

//! One of the best candidates, with the result of its simulation.
struct finalist {
    candidate tuned;
    error_counts errors{};
    bool passed = false;
    //! The starting point of the next tuning, and the predicted error rate to aim for.
    //! The target is zero once no more tuning is needed.
    lattice next = tuned.shape;
    double target = 0;
    double hope = tuned.figure; //!< its latest figure of merit, confirmed or not
};

//! Returns the lattices that have one bit added, removed or moved between coordinates,
//! with the most promising first.
std::vector<lattice> moves_from(const candidate& from)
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
    for (std::size_t i = 0; i < none && from.meets(); ++i) {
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
    explicit search(const design_request& request)
        : d_request(request),
          d_team(request.threads),
          d_spans(cost_in_spans(request)),
          d_most_solitons(std::clamp<std::size_t>(
              static_cast<std::size_t>(most_soliton_spans * request.effort / d_spans),
              2,
              tunings.size())),
          d_rough(request, aim * request.ber, rough_pulses, [this] { return go_on(); })
    {
    }

    double done() const { return d_done; }
    void stop() { d_stopped = true; }

    design_result run()
    {
        for (std::size_t solitons = 1;
             solitons <= d_most_solitons && (solitons == 1 || go_on());
             ++solitons) {
            const candidate best = share_out_bits(solitons);
            if (!best.meets() || best.figure < d_found[0].figure - promising) {
                break;
            }
        }
        if (const double ber = d_found[0].expected.ber;
            !d_found[0].meets() && !(ber > 0 && ber < hopeless) && go_on()) {
            refuse("no alphabet was found with a bit error rate of {:.2g}: noise swamps "
                   "the pulses, and the nearest that can be met is {:.2g}",
                   d_request.ber,
                   ber > 0 ? std::min(ber / aim, 0.5) : 0.5);
        }
        std::vector<finalist> ends;
        for (std::size_t i = 0; i < std::min(finalist_count, d_found.size()); ++i) {
            ends.push_back({ d_found[i] });
            ends.back().target = aim * d_request.ber;
        }
        const auto better = [](const finalist& a, const finalist& b) {
            return a.passed != b.passed ? a.passed
                   : a.passed           ? a.tuned.figure > b.tuned.figure
                                        : a.tuned.beats(b.tuned);
        };
        for (std::size_t round = 0; round < most_corrections && go_on(); ++round) {
            std::vector<finalist*> open;
            for (finalist& end : ends) {
                if (end.target > 0 && (&end == ends.data() || !ends[0].passed ||
                                       end.hope > ends[0].tuned.figure)) {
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
        result.tolerances =
            search_tolerances(result.alphabet, d_request, [this] { return go_on(); });
        return result;
    }

private:
    bool go_on() const { return !d_stopped; }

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
    candidate share_out_bits(std::size_t count)
    {
        const lattice start =
            first_guess(count, d_request, d_rough, [this] { return go_on(); });
        candidate best = d_rough.assess(start);
        keep(best);
        const auto budget = static_cast<std::size_t>(std::ceil(
            tunings[count - 1] * d_request.effort * std::min(1.0, 20 / d_spans)));
        std::set<decltype(lattice::part_bits)> tried{ start.part_bits };
        std::vector<lattice> next{ start };
        while (!next.empty() && go_on()) {
            std::vector<candidate> tuned(next.size(), best);
            in_parallel(next.size(), [&](std::size_t i) {
                tuned[i] = d_rough.tune(next[i], 0.15, tried.size() == 1 ? 14 : 10);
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
            for (const lattice& shape : moves_from(best)) {
                if (next.size() < tuned_at_once &&
                    (tried.size() < budget || (count == 1 && !best.meets())) &&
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
        const auto asking = [this] { return go_on(); };
        const candidate tuned =
            tuner(d_request, std::exchange(end.target, 0), fine_pulses, asking)
                .tune(end.next, 0.04, attempt < finalist_count ? 6 : 4);
        if (!std::isfinite(tuned.shortfall) || !go_on()) {
            return;
        }
        const alphabet symbols = tuned.shape.make();
        design_request channel = d_request;
        channel.seed = random_word(d_request.seed, attempt);
        channel.threads = std::max(d_request.threads / static_cast<int>(running), 1);
        const error_counts errors = simulate_stream(
            symbols,
            channel,
            { counted_errors, simulated_work * d_request.effort / d_spans, asking });
        const rate_estimate seen = errors.bit_error_rate(confidence);
        const bool too_rare =
            d_request.ber * static_cast<double>(errors.bits) < least_errors;
        const bool fits =
            !d_request.link ||
            symbols.bandwidth() * d_request.link->sample_rate(symbols.grid()) <=
                d_request.bandwidth;
        const bool passed = errors.bits > 0 && fits &&
                            (too_rare ? tuned.meets() && seen.low <= d_request.ber
                                      : seen.high <= d_request.ber);
        if (errors.bits > 0 &&
            (!end.passed || (passed && tuned.figure > end.tuned.figure))) {
            end = { tuned, errors, passed };
        }
        end.next = tuned.shape;
        end.hope = tuned.figure;
        const double wanted =
            d_request.ber * std::min(aim, 0.94 * seen.value / seen.high);
        if (!passed || (!too_rare && seen.value < near_aim * wanted)) {
            end.target =
                tuned.expected.ber *
                (too_rare ? 0.1
                          : std::clamp(wanted / std::max(seen.value, 1e-30), 0.1, 4.0));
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
                   std::max(reached / aim, d_request.ber),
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

    thread_team d_team;
    double d_spans;
    std::size_t d_most_solitons;
    tuner d_rough;
    //! The best candidate for each count of solitons, sorted with the best first.
    std::vector<candidate> d_found;
    std::atomic<double> d_done{ 0 };
    std::atomic<bool> d_stopped{ false };
};

} // namespace

design_result design(const design_request& request, const design_observer& observer)
{

    const design_request aligned = checked_request(request);
    search work(aligned);
    auto result = std::async(std::launch::async, [&] { return work.run(); });
    try {
        for (bool wanted = true; observer && wanted &&
                                 result.wait_for(std::chrono::milliseconds(100)) !=
                                     std::future_status::ready;) {
            wanted = observer(work.done());
            if (!wanted) {
                work.stop();
            }
        }
    } catch (...) {
        work.stop();
        throw;
    }
    return result.get();
}

} // namespace gr::nfdm
