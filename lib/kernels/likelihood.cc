// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernels/likelihood.h"

#include "kernels/point_likelihood.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/likelihood.cc"
#include <hwy/foreach_target.h>

#include "kernels/screen-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Extends the distance from the eigenvalues to all ln|b|, and then slices each phase to
//! the nearest PSK point.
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
            take_amplitudes(h.roots * models().polarisations);
        }
        return distance();
    }

    //! Stores the results of the last run() in the lanes where its hypothesis wins.
    HWY_INLINE void keep(mask wins, std::size_t roots, best_match& out) const
    {
        keep_roots(wins, roots, out);
        for (std::size_t k = 0; models().joint && k < roots * models().polarisations;
             ++k) {
            put(wins, d_cycles[k], out.phase_cycles[k]);
            put(wins,
                hn::IfThenZeroElse(absent(k), d_phase_precision[k]),
                out.phase_precision[k]);
        }
    }

private:
    HWY_INLINE void take_amplitudes(std::size_t count)
    {
        for (std::size_t k = 0; k < count; ++k) {
            accept(hn::IfThenZeroElse(
                absent(k), (measured_b(k).re - predict()) * inverse_deviation()));
        }
        const auto order = static_cast<float>(models().free_phases);
        const vfloat reference =
            models().relative_phases && count > 0 ? measured_b(0).im : splat(0);
        for (std::size_t k = 0; k < count; ++k) {
            const vfloat cycles =
                (measured_b(k).im - reference - predict()) * splat(1 / two_pi);
            const vfloat error =
                hn::NegMulAdd(hn::Round(cycles * splat(order)), splat(1 / order), cycles);
            const vfloat scale = splat(two_pi) * inverse_deviation();
            d_cycles[k] = bounded(cycles - hn::Floor(cycles), 0, 1);
            d_phase_precision[k] = scale * scale * splat(models().precision);
            accept(error * scale);
        }
    }

    vfloat d_cycles[max_roots];
    vfloat d_phase_precision[max_roots];
};

//! A fast path for two eigenvalues without b, which is the rule of Garcia and Aref. The
//! general code would take a sixth of the detector's time in this case.
class pair_matcher : public mahalanobis<float, 2>
{
public:
    HWY_INLINE
    pair_matcher(const gaussian_models& models, const root_rows* roots, std::size_t lane)
        : mahalanobis(models, roots, lane)
    {
    }

    HWY_INLINE vfloat run(const gaussian_models::hypothesis& h)
    {
        take_eigenvalues(h.mean.data(), h.factor.data(), 2);
        return distance();
    }
    HWY_INLINE void keep(mask wins, std::size_t roots, best_match& out) const
    {
        keep_roots(wins, roots, out);
    }
};

template <class Matcher>
HWY_INLINE void match_lanes(const gaussian_models& models,
                            const root_rows* roots,
                            const screening& bounds,
                            std::size_t lane,
                            const row* imposed,
                            row* costs,
                            best_match& out)
{
    vfloat least = splat(2 * max_cost);
    const auto work_out = [&](std::size_t h, mask where) __attribute__((noinline))
    HWY_ATTR
    {
        const auto& hypothesis = models.hypotheses[h];
        Matcher distance_to(models, roots, lane);
        const vfloat distance = distance_to.run(hypothesis);
        const vfloat cost = distance + splat(hypothesis.log_determinant);
        // The update is branch-free, since a branch on the data would be poorly
        // predicted.
        const mask wins = hn::And(where, cost < least);
        least = hn::IfThenElse(wins, cost, least);
        distance_to.put(wins, splat(static_cast<float>(h)), out.winner);
        distance_to.put(wins, distance, out.distance);
        distance_to.keep(wins, hypothesis.roots, out);
        return cost;
    };
    const auto work_out_each = [&](const row& hypotheses) HWY_ATTR {
        vfloat cost = splat(0);
        for_each_value(load(&hypotheses[lane]),
                       all_lanes(),
                       [&](std::size_t h, mask where) HWY_ATTR {
                           cost = hn::IfThenElse(where, work_out(h, where), cost);
                       });
        return cost;
    };
    if (imposed == nullptr) {
        weigh_hypotheses(models, bounds, lane, costs, work_out, work_out_each);
    } else {
        work_out_each(*imposed);
    }
    Matcher(models, roots, lane).copy_roots(out);
}

void match_hypotheses(const gaussian_models& models,
                      const root_rows* roots,
                      std::size_t count,
                      const row* imposed,
                      row* costs,
                      best_match& out)
{
    const screening bounds(
        models, roots, count, imposed == nullptr ? costs : nullptr, out.run_costs.data());
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        if (models.roots == 2 && models.least_roots == 2 && !models.joint) {
            match_lanes<pair_matcher>(models, roots, bounds, lane, imposed, costs, out);
        } else {
            match_lanes<phase_slicer>(models, roots, bounds, lane, imposed, costs, out);
        }
    }
}

void phase_costs(const row& cycles,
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
            vfloat error = load(&cycles[lane]) - splat(labels[label]);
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
NFDM_KERNEL(phase_costs);

best_match::best_match(const gaussian_models& models)
    : matched(models.roots),
      sources(models.roots),
      phase_cycles(models.amplitudes()),
      phase_precision(models.amplitudes()),
      run_costs(models.bounds.weights.empty()
                    ? 0
                    : models.hypotheses.size() / gaussian_models::screen::run)
{
    for (const gaussian_models::constellation& each : models.points) {
        point_match& match = points.emplace_back();
        match.ring_costs.resize(each.rings.size());
        match.phase_costs.resize(each.phases);
        match.scratch.resize(each.rings.size() + ring_scratch_rows);
    }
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

} // namespace gr::nfdm::kernels
#endif
