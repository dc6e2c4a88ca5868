// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernels/likelihood.h"

#include "kernels/flush_denormals.h"
#include "kernels/point_likelihood.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/likelihood.cc"
#include <hwy/foreach_target.h>

#include "kernels/mahalanobis-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Goes on from the eigenvalues to all ln|b|, and then slices each phase.
class phase_slicer : public mahalanobis<float>
{
public:
    HWY_INLINE
    phase_slicer(const gaussian_models& models, const root_rows* roots, std::size_t lane)
        : mahalanobis(models, roots, lane)
    {
    }

    //! Returns the squared Mahalanobis distance.
    HWY_INLINE vfloat run(const gaussian_models::hypothesis& h)
    {
        take_eigenvalues(h.mean.data(), h.factor.data(), h.roots);
        if (models().joint) {
            take_amplitudes(h.roots);
        }
        return distance();
    }

    //! Copies the details of the last run into the lanes where it wins.
    HWY_INLINE void keep(mask wins, std::size_t roots, best_match& out) const
    {
        keep_roots(wins, roots, out);
        for (std::size_t k = 0; models().joint && k < roots; ++k) {
            put(wins, d_turns[k], out.phase_turns[k]);
            put(wins,
                hn::IfThenZeroElse(absent(k), d_phase_precision[k]),
                out.phase_precision[k]);
        }
    }

private:
    HWY_INLINE void take_amplitudes(std::size_t roots)
    {
        for (std::size_t k = 0; k < roots; ++k) {
            accept(hn::IfThenZeroElse(absent(k),
                                      (measured(&root_rows::log_abs_b, k) - predict()) *
                                          inverse_deviation()));
        }
        const auto order = static_cast<float>(models().free_phases);
        const vfloat reference = models().relative_phases && roots > 0
                                     ? measured(&root_rows::arg_b, 0)
                                     : splat(0);
        for (std::size_t k = 0; k < roots; ++k) {
            const vfloat turns =
                (measured(&root_rows::arg_b, k) - reference - predict()) *
                splat(1 / two_pi);
            const vfloat error =
                hn::NegMulAdd(hn::Round(turns * splat(order)), splat(1 / order), turns);
            const vfloat scale = splat(two_pi) * inverse_deviation();
            d_turns[k] = bounded(turns - hn::Floor(turns), 0, 1);
            d_phase_precision[k] = scale * scale * splat(models().precision);
            accept(error * scale);
        }
    }

    vfloat d_turns[max_roots];
    vfloat d_phase_precision[max_roots];
};

void match_hypotheses(const gaussian_models& models,
                      const root_rows* roots,
                      std::size_t count,
                      const row* imposed,
                      row* costs,
                      best_match& out)
{
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        phase_slicer distance_to(models, roots, lane);
        vfloat least = splat(2 * max_cost);
        for (std::size_t h = 0; h < models.hypotheses.size(); ++h) {
            const auto& hypothesis = models.hypotheses[h];
            const vfloat index = splat(static_cast<float>(h));
            mask wins = (imposed != nullptr ? load(&(*imposed)[lane]) : index) == index;
            if (!any(wins)) {
                continue;
            }
            const vfloat distance = distance_to.run(hypothesis);
            if (imposed == nullptr) {
                const vfloat cost = distance + splat(hypothesis.log_determinant);
                store(cost, &costs[h][lane]);
                wins = cost < least;
                least = hn::Min(cost, least);
            }
            if (any(wins)) {
                distance_to.put(wins, index, out.winner);
                distance_to.put(wins, distance, out.distance);
                distance_to.keep(wins, hypothesis.roots, out);
            }
        }
    }
}

HWY_INLINE vfloat least_cost(const row* costs, std::size_t labels, std::size_t lane)
{
    vfloat least = load(&costs[0][lane]);
    for (std::size_t h = 1; h < labels; ++h) {
        least = hn::Min(least, load(&costs[h][lane]));
    }
    return least;
}

HWY_INLINE vfloat likelihood(vfloat cost, vfloat least)
{
    return exp((least - cost) * splat(0.5F));
}

void expected_distance(const gaussian_models& models,
                       const row* costs,
                       std::size_t count,
                       row& out)
{
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        const vfloat least = least_cost(costs, models.hypotheses.size(), lane);
        vfloat total = splat(0);
        vfloat sum = splat(0);
        for (std::size_t h = 0; h < models.hypotheses.size(); ++h) {
            const vfloat cost = load(&costs[h][lane]);
            const vfloat weight = likelihood(cost, least);
            total = total + weight;
            sum = hn::MulAdd(
                weight, cost - splat(models.hypotheses[h].log_determinant), sum);
        }
        store(sum / total, &out[lane]);
    }
}

void soft_bits(const row* costs, std::size_t bits, std::size_t count, row* llrs)
{
    constexpr std::size_t max_bits = 24;
    struct side {
        vfloat sum;
        vfloat least;
    };
    const auto joined = [](const side& a, const side& b) HWY_ATTR {
        return side{ a.sum + b.sum, hn::Min(a.least, b.least) };
    };
    const std::size_t labels = std::size_t{ 1 } << bits;
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        const vfloat least = least_cost(costs, labels, lane);
        side sides[max_bits][2];
        side first_halves[max_bits];
        for (std::size_t bit = 0; bit < bits; ++bit) {
            sides[bit][0] = sides[bit][1] = { splat(0), splat(max_cost) };
        }
        for (std::size_t label = 0; label < labels; ++label) {
            const vfloat cost = load(&costs[label][lane]);
            // A binary counter: each finished half of a run of labels is handed on once.
            side run{ likelihood(cost, least), cost };
            for (std::size_t bit = 0; bit < bits; ++bit) {
                const std::size_t value = (label >> bit) & 1U;
                sides[bit][value] = joined(sides[bit][value], run);
                if (value == 0) {
                    first_halves[bit] = run;
                    break;
                }
                run = joined(first_halves[bit], run);
            }
        }
        for (std::size_t bit = 0; bit < bits; ++bit) {
            // Past the range of exp(), the best label of each side stands for its sum.
            const vfloat rough =
                (sides[bit][0].least - sides[bit][1].least) * splat(0.5F);
            const vfloat exact = log(sides[bit][1].sum / sides[bit][0].sum);
            store(hn::IfThenElse(
                      hn::Abs(rough) < splat(60), exact, bounded(rough, -1e9F, 1e9F)),
                  &llrs[bits - 1 - bit][lane]);
        }
    }
}

void phase_costs(const row& turns,
                 const row& precision,
                 const std::vector<float>& labels,
                 std::size_t count,
                 row* costs,
                 row& best)
{
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        vfloat least = splat(1);
        vfloat winner = splat(0);
        for (std::size_t label = 0; label < labels.size(); ++label) {
            vfloat error = load(&turns[lane]) - splat(labels[label]);
            error = error - hn::Round(error);
            error = error * error;
            store(bounded(error * load(&precision[lane]), 0, max_cost),
                  &costs[label][lane]);
            winner =
                hn::IfThenElse(error < least, splat(static_cast<float>(label)), winner);
            least = hn::Min(error, least);
        }
        store(winner, &best[lane]);
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

HWY_EXPORT(match_hypotheses);
HWY_EXPORT(expected_distance);
HWY_EXPORT(soft_bits);
HWY_EXPORT(phase_costs);

best_match::best_match(const gaussian_models& models)
    : matched(models.roots),
      phase_turns(models.roots),
      phase_precision(models.roots),
      points(models.roots)
{
    for (const auto& constellation : models.points) {
        point_costs.emplace_back(constellation.size());
    }
    scratch = point_costs;
    if (!models.points.empty()) {
        candidate.resize(models.hypotheses[0].mean.size() +
                         models.hypotheses[0].factor.size());
    }
}

void match_hypotheses(const gaussian_models& models,
                      const root_rows* roots,
                      std::size_t count,
                      const row* imposed,
                      row* costs,
                      best_match& out)
{
    if (models.points.empty()) {
        HWY_DYNAMIC_DISPATCH(match_hypotheses)(models, roots, count, imposed, costs, out);
    } else {
        match_points(models, roots, count, imposed, costs, out);
    }
}

void expected_distance(const gaussian_models& models,
                       const row* costs,
                       std::size_t count,
                       row& out)
{
    const flush_denormals fast;
    HWY_DYNAMIC_DISPATCH(expected_distance)(models, costs, count, out);
}

void soft_bits(const row* costs, std::size_t bits, std::size_t count, row* llrs)
{
    const flush_denormals fast;
    HWY_DYNAMIC_DISPATCH(soft_bits)(costs, bits, count, llrs);
}

void phase_costs(const row& turns,
                 const row& precision,
                 const std::vector<float>& labels,
                 std::size_t count,
                 row* costs,
                 row& best)
{
    HWY_DYNAMIC_DISPATCH(phase_costs)(turns, precision, labels, count, costs, best);
}

} // namespace gr::nfdm::kernels
#endif
