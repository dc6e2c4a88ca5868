// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/link_fit.h>

#include "channel/channel.h"
#include "channel/fiber_stream.h"
#include "channel/field_match.h"
#include "channel/link_simulator.h"
#include "dsp/correlate.h"
#include "support/interruption.h"
#include "support/linear_algebra.h"
#include "support/require.h"
#include "support/thread_team.h"

#include <future>

namespace gr::nfdm {
namespace {

using Eigen::Index;

//! These give the dispersion of the built-in links to a tenth of a percent, in about a
//! second.
constexpr std::size_t most_fitted_samples = 32768;
constexpr std::size_t least_fitted_samples = 256;

// All parameters are in dB: the dispersion, the Kerr effect, and then gain errors.
constexpr double derivative_step_db =
    0.03; //!< changes the field far more than the simulation errs
constexpr double longest_step_db = 0.3; //!< turns a soliton by less than a radian
constexpr double settled_step_db = 0.004;
constexpr int most_fit_steps = 12;
//! The phases of solitons wrap round, so the cost has several minima. Unless the
//! amplifiers' noise explains half of it, a short part of the field is also fitted from
//! the best few points of a grid. That grid covers 12% of the dispersion and 1 dB of the
//! Kerr effect.
constexpr std::size_t surveyed_samples = 2048;
constexpr int coarse_steps = 5;
constexpr std::array coarse_step_db{ 0.1, 0.2 };
constexpr std::size_t surveyed_starts = 4;

//! A gain error must be this many standard deviations, which chance gives in one of 500
//! fits. A smaller one than the least may stand for what noise does to the mean field.
constexpr double significant_deviations = 4;
constexpr double least_gain_error_db = 0.12;
constexpr std::size_t most_gain_errors = 3;
//! Neighbouring amplifiers can hardly be told apart, so at most this many are tried.
constexpr std::size_t most_tried_amplifiers = 24;
//! Each span with a gain error of its own needs an entry in span_changes.
constexpr std::int64_t most_spans_with_errors = 128;
//! The deviations come from the scatter of this many parts of the field, since errors are
//! far from white.
constexpr Index scatter_parts = 32;

//! A link fits unless it leaves this many times what a simulation with noise does, and a
//! share more for a bench's own distortion. Most of that is its filters' dispersion.
constexpr double misfit_factor = 2.5;
constexpr double bench_distortion = 0.002;
constexpr double filter_distortion = 0.02;
//! A larger gain error lies outside the region in which the fit finds the right minimum.
constexpr double most_gain_error_db = 2;
//! Unrelated fields leave more than this share.
constexpr double most_residual = 0.85;

struct link_guess {
    std::vector<double> db{ 0, 0 };
    std::vector<std::size_t> amplifiers{}; //!< of the gain errors

    link_guess moved(std::size_t which, double step) const
    {
        link_guess other = *this;
        other.db[which] += step;
        return other;
    }
    link_guess with_error(std::size_t amplifier, double error_db) const
    {
        link_guess other = *this;
        other.amplifiers.push_back(amplifier);
        other.db.push_back(error_db);
        return other;
    }

    link applied_to(const link& given) const
    {
        link_parameters p = given.parameters();
        for (const auto& [key, field, factor] :
             { std::tuple("beta2_ps2_per_km",
                          &link_parameters::beta2_ps2_per_km,
                          std::pow(10, db[0] / 10)),
               std::tuple("gamma_per_w_km",
                          &link_parameters::gamma_per_w_km,
                          std::pow(10, db[1] / 10)) }) {
            p.*field *= factor;
            for (auto& changes : p.span_changes) {
                if (changes.count(key) > 0) {
                    changes[key] *= factor;
                }
            }
        }
        const std::size_t kinds = std::max<std::size_t>(p.span_changes.size(), 1);
        p.span_changes.resize(amplifiers.empty() ? p.span_changes.size()
                                                 : static_cast<std::size_t>(p.spans));
        for (std::size_t n = kinds; n < p.span_changes.size(); ++n) {
            p.span_changes[n] = p.span_changes[n - kinds];
        }
        for (std::size_t i = 0; i < amplifiers.size(); ++i) {
            p.span_changes[amplifiers[i]][gain_error_key] += db[2 + i];
        }
        p.unusual = true;
        return link(p);
    }
};

//! The Gauss-Newton step for some directions, and its standard deviations.
struct newton_step {
    newton_step(const Eigen::MatrixXd& slopes, const Eigen::VectorXd& residual)
    {
        Eigen::MatrixXd normal = slopes.transpose().lazyProduct(slopes);
        normal.diagonal().array() += 1e-9 * normal.trace() + 1e-30;
        cholesky(normal);
        change = slopes.transpose().lazyProduct(residual);
        solve_factored(normal, change);
        const Eigen::VectorXd rest = residual - slopes.lazyProduct(change);
        cost = rest.squaredNorm();
        Eigen::MatrixXd parts(slopes.cols(), scatter_parts);
        const Index size = rest.size() / scatter_parts;
        for (Index s = 0; s < scatter_parts; ++s) {
            parts.col(s) = slopes.middleRows(s * size, size)
                               .transpose()
                               .lazyProduct(rest.segment(s * size, size));
        }
        solve_factored(normal, parts);
        deviations = parts.rowwise().norm();
    }

    Eigen::VectorXd change, deviations;
    double cost; //!< that the step promises
};

class link_fitter
{
public:
    link_fitter(const link& fiber,
                const grid& g,
                const std::vector<cfloat>& sent,
                const std::vector<cfloat>& received,
                const link_fit_options& options,
                std::size_t most_samples)
        : d_given(fiber),
          d_grid(g),
          d_options(options),
          d_samples(std::min(sent.size() / options.polarisations, most_samples)),
          // The field at the end also depends on what follows it.
          d_sent(sent.data(),
                 sent.data() +
                     std::min(sent.size(),
                              (d_samples + d_samples / 8) * options.polarisations)),
          d_all_received(received),
          d_received(as_field(received)),
          d_team(options.threads),
          d_best(at({ { 0, options.kerr_db } }))
    {
    }

    link_fit run()
    {
        descend();
        if (d_best.match.cost() > 2 * with_noise().cost() &&
            keep_if_better(at(
                link_fitter(
                    d_given, d_grid, d_sent, d_all_received, d_options, surveyed_samples)
                    .survey()))) {
            descend();
        }
        while (d_best.guess.amplifiers.size() < most_gain_errors && add_gain_error()) {
        }
        const link_guess& guess = d_best.guess;
        const double ratio = std::pow(10, guess.db[0] / 10);
        const field_match noisy = with_noise();
        const double cost = d_best.match.cost();
        const double expected =
            cost - d_best.match.cost_above_floor() + noisy.cost_above_floor();
        link_fit found{ guess.applied_to(d_given),
                        100 * (ratio - 1),
                        10 * std::log(10.0) * ratio *
                            newton_step(d_slopes, d_best.match.residual()).deviations[0],
                        guess.db[1],
                        {},
                        cost,
                        expected,
                        cost < most_residual &&
                            d_best.match.cost_above_floor() <
                                misfit_factor * noisy.cost_above_floor() +
                                    (d_options.any_filter ? bench_distortion
                                                          : filter_distortion) };
        for (std::size_t i = 0; i < guess.amplifiers.size(); ++i) {
            found.gain_errors_db[guess.amplifiers[i]] += guess.db[2 + i];
            found.fits = found.fits && std::abs(guess.db[2 + i]) < most_gain_error_db;
        }
        return found;
    }

private:
    struct trial {
        link_guess guess;
        field_match::field simulated;
        field_match match;
    };

    field_match::field as_field(const std::vector<cfloat>& x) const
    {
        return Eigen::Map<const Eigen::MatrixXcf>(
                   x.data(),
                   static_cast<Index>(d_options.polarisations),
                   static_cast<Index>(d_samples))
            .transpose();
    }

    field_match::field simulate(const link_guess& guess, bool noise = false) const
    {
        channel_settings settings{ guess.applied_to(d_given).aligned(),
                                   0,
                                   random_key(0, random_stream::set_up),
                                   link_simulator::run_accuracy };
        settings.amplifier_noise = noise;
        std::vector<cfloat> x = d_sent;
        amplify(x, guess.db[1] - guess.db[0]); // into the units of the changed link
        return as_field(
            channel(d_grid, d_options.polarisations, settings).carry(std::move(x)));
    }

    trial at(const link_guess& guess) const
    {
        checkpoint();
        const field_match::field simulated = simulate(guess);
        return { guess, simulated, field_match(simulated, d_received, d_options) };
    }

    field_match with_noise() const
    {
        return { d_best.simulated, simulate(d_best.guess, true), d_options };
    }

    //! Returns measure(guess) of each, from several threads.
    template <class Measure>
    auto for_all(const std::vector<link_guess>& guesses, Measure measure)
    {
        checkpoint();
        using result = decltype(measure(guesses[0]));
        std::vector<std::packaged_task<result()>> tasks;
        tasks.reserve(guesses.size());
        for (const link_guess& guess : guesses) {
            tasks.emplace_back([&] { return measure(guess); });
        }
        d_team.for_each(tasks.size(),
                        [&](std::size_t i, std::size_t /*member*/) { tasks[i](); });
        std::vector<result> results(tasks.size());
        std::transform(tasks.begin(), tasks.end(), results.begin(), [](auto& task) {
            return task.get_future().get();
        });
        return results;
    }

    link_guess survey()
    {
        std::vector<link_guess> grid_points;
        for (int d = -coarse_steps; d <= coarse_steps; ++d) {
            for (int k = -coarse_steps; k <= coarse_steps; ++k) {
                grid_points.push_back(d_best.guess.moved(0, d * coarse_step_db[0])
                                          .moved(1, k * coarse_step_db[1]));
            }
        }
        std::vector<double> costs = for_all(grid_points, [this](const link_guess& guess) {
            return at(guess).match.cost();
        });
        for (std::size_t n = 0; n < surveyed_starts; ++n) {
            const auto least = std::min_element(costs.begin(), costs.end());
            *least = HUGE_VAL;
            trial best_so_far =
                std::exchange(d_best, at(grid_points[least - costs.begin()]));
            descend();
            keep_if_better(std::move(best_so_far));
        }
        return d_best.guess;
    }

    bool keep_if_better(trial other)
    {
        const bool better = other.match.cost() < d_best.match.cost();
        if (better) {
            d_best = std::move(other);
        }
        return better;
    }

    //! Returns the derivatives towards guesses that lie one small step from the best.
    Eigen::MatrixXd slopes_towards(const std::vector<link_guess>& near)
    {
        const std::vector<Eigen::VectorXd> changes =
            for_all(near, [this](const link_guess& guess) {
                return d_best.match.visible(simulate(guess) - d_best.simulated);
            });
        Eigen::MatrixXd slopes(d_best.match.residual().size(), near.size());
        for (Index i = 0; i < slopes.cols(); ++i) {
            slopes.col(i) = changes[i] / derivative_step_db;
        }
        return slopes;
    }

    void descend()
    {
        for (int round = 0; round < most_fit_steps; ++round) {
            std::vector<link_guess> near;
            for (std::size_t i = 0; i < d_best.guess.db.size(); ++i) {
                near.push_back(d_best.guess.moved(i, derivative_step_db));
            }
            const newton_step step(d_slopes = slopes_towards(near),
                                   d_best.match.residual());
            const double size = step.change.cwiseAbs().maxCoeff();
            bool moved = false;
            for (const double share : { 1.0, 0.3 }) {
                link_guess next = d_best.guess;
                for (std::size_t i = 0; i < next.db.size(); ++i) {
                    next.db[i] += step.change[static_cast<Index>(i)] * share *
                                  std::min(1.0, longest_step_db / size);
                }
                moved = moved || (size > 0 && keep_if_better(at(next)));
            }
            if (!moved || size < derivative_step_db ||
                (step.change.cwiseAbs().array() <
                 step.deviations.array() + settled_step_db)
                    .all()) {
                return;
            }
        }
    }

    //! Returns the gain error among so many evenly spread amplifiers that promises most,
    //! if any stands out.
    std::optional<std::size_t> likeliest_amplifier(std::size_t tried)
    {
        const auto spans = static_cast<std::size_t>(d_given.parameters().spans);
        std::vector<link_guess> near;
        for (std::size_t i = 1; i <= std::min(tried, spans - 1); ++i) {
            near.push_back(d_best.guess.with_error(
                i * spans / (std::min(tried, spans - 1) + 1) - 1, derivative_step_db));
        }
        const Eigen::MatrixXd further = slopes_towards(near);
        const Index last = d_slopes.cols();
        Eigen::MatrixXd slopes = d_slopes;
        slopes.conservativeResize(Eigen::NoChange, last + 1);
        std::optional<std::size_t> best;
        double least = HUGE_VAL;
        for (Index i = 0; i < further.cols(); ++i) {
            slopes.col(last) = further.col(i);
            const newton_step step(slopes, d_best.match.residual());
            if (step.cost < least &&
                std::abs(step.change[last]) >
                    std::max(significant_deviations * step.deviations[last],
                             least_gain_error_db)) {
                least = step.cost;
                best = near[i].amplifiers.back();
            }
        }
        return best;
    }

    bool add_gain_error()
    {
        if (d_given.parameters().spans > most_spans_with_errors ||
            !likeliest_amplifier(2)) {
            return false;
        }
        const trial before = d_best;
        const Eigen::MatrixXd slopes_before = d_slopes;
        if (const auto amplifier = likeliest_amplifier(most_tried_amplifiers)) {
            d_best.guess = d_best.guess.with_error(*amplifier, 0);
            descend();
            move_last_error();
            const newton_step step(d_slopes, d_best.match.residual());
            if (std::abs(d_best.guess.db.back()) >
                std::max(significant_deviations * step.deviations.tail<1>()(0),
                         least_gain_error_db)) {
                return true;
            }
        }
        d_best = before;
        d_slopes = slopes_before;
        return false;
    }

    //! The place was chosen for a small error, so its neighbours are tried with the whole
    //! one.
    void move_last_error()
    {
        const auto spans = static_cast<std::size_t>(d_given.parameters().spans);
        for (const int direction : { 1, -1 }) {
            for (bool better = true; better;) {
                link_guess next = d_best.guess;
                if ((next.amplifiers.back() += direction) >= spans - 1) {
                    break;
                }
                trial other = at(next);
                better = newton_step(d_slopes, other.match.residual()).cost <
                         newton_step(d_slopes, d_best.match.residual()).cost;
                if (better) {
                    d_best = std::move(other);
                    descend();
                }
            }
        }
    }

    const link& d_given;
    const grid& d_grid;
    const link_fit_options& d_options;
    std::size_t d_samples;
    std::vector<cfloat> d_sent;
    const std::vector<cfloat>& d_all_received;
    field_match::field d_received;
    thread_team d_team;
    trial d_best;
    Eigen::MatrixXd d_slopes; //!< by each parameter, near the best guess
};

} // namespace

link_fit fit_link(const link& fiber,
                  const grid& g,
                  const std::vector<cfloat>& sent,
                  const std::vector<cfloat>& received,
                  const link_fit_options& options)
{
    fiber_stream::require_usable(sent, options.polarisations);
    require_range("segment", options.segment, 8, 1U << 30U);
    require_range("kerr_db", options.kerr_db, -10, 10);
    if (sent.size() != received.size() ||
        sent.size() < least_fitted_samples * options.polarisations) {
        refuse("sent has {} values and received {}, but they need the same count, and {} "
               "samples or more",
               sent.size(),
               received.size(),
               least_fitted_samples);
    }
    const auto used = static_cast<std::ptrdiff_t>(
        std::min(sent.size(), most_fitted_samples * options.polarisations));
    for (const auto* field : { &sent, &received }) {
        if (const double energy =
                energy_of(std::vector(field->begin(), field->begin() + used));
            !(energy > 1e-30 && energy < 1e30)) {
            refuse("{} must be finite, and not zero",
                   field == &sent ? "sent" : "received");
        }
    }
    return link_fitter(fiber, g, sent, received, options, most_fitted_samples).run();
}

} // namespace gr::nfdm
