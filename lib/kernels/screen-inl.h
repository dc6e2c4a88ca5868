// SPDX-License-Identifier: GPL-3.0-or-later
// Picks the few hypotheses that are worth working out, by gaussian_models::screen.

#if defined(NFDM_SCREEN_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_SCREEN_INL_H
#undef NFDM_SCREEN_INL_H
#else
#define NFDM_SCREEN_INL_H
#endif

#include "kernels/mahalanobis-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

constexpr std::size_t run_labels = gaussian_models::screen::run;
constexpr std::size_t run_bits = 3;
static_assert(run_labels == 1U << run_bits);

HWY_INLINE vfloat least_of_run(const row* costs, std::size_t lane)
{
    const auto pair = [&](std::size_t i) HWY_ATTR {
        return hn::Min(load(&costs[i][lane]), load(&costs[i + 1][lane]));
    };
    return hn::Min(hn::Min(pair(0), pair(2)), hn::Min(pair(4), pair(6)));
}

//! Each mean eigenvalue takes the nearest root. A wrong one only makes more hypotheses
//! count.
HWY_INLINE void take_features(const gaussian_models& models,
                              const root_rows* roots,
                              std::size_t lane,
                              vfloat* features)
{
    const gaussian_models::screen& screen = models.bounds;
    const std::size_t size = screen.centre.size();
    vfloat offsets[gaussian_models::screen::max_features];
    for (std::size_t k = 0; k < models.roots; ++k) {
        vcomplex nearest = splat(std::complex<float>(1e3F));
        vfloat phases[2] = { splat(0), splat(0) };
        for (std::size_t m = 0; m < models.roots; ++m) {
            const vcomplex offset{ load(&roots[m].xi[lane]) - splat(screen.centre[2 * k]),
                                   load(&roots[m].eta[lane]) -
                                       splat(screen.centre[2 * k + 1]) };
            const mask better = norm(offset) < norm(nearest);
            nearest = choose(better, offset, nearest);
            for (std::size_t p = 0; screen.phases > 0 && p < models.polarisations; ++p) {
                phases[p] =
                    hn::IfThenElse(better, load(&roots[m].arg_b[p][lane]), phases[p]);
            }
        }
        offsets[2 * k] = nearest.re;
        offsets[2 * k + 1] = nearest.im;
        for (std::size_t p = 0; screen.phases > 0 && p < models.polarisations; ++p) {
            const vcomplex turn = phasor(phases[p] * splat(1 / two_pi));
            features[size + 1 + 2 * (k * models.polarisations + p)] = turn.re;
            features[size + 2 + 2 * (k * models.polarisations + p)] = turn.im;
        }
    }
    features[size] = splat(0);
    const float* entry = screen.whitener.data();
    for (std::size_t r = 0; r < size; ++r) {
        features[r] = splat(0);
        for (std::size_t c = 0; c <= r; ++c) {
            features[r] = hn::MulAdd(offsets[c], splat(*entry++), features[r]);
        }
        features[size] = hn::MulAdd(features[r], features[r], features[size]);
    }
}

//! Gives each hypothesis its bound as its cost, and returns the index of the least.
HWY_INLINE vfloat bound_costs(const gaussian_models& models,
                              const root_rows* roots,
                              std::size_t lane,
                              row* costs)
{

    vfloat features[gaussian_models::screen::max_features];
    take_features(models, roots, lane, features);
    const std::size_t count = models.bounds.features();
    const float* weights = models.bounds.weights.data();
    const vfloat precision = splat(models.precision);
    vfloat least = splat(3e38F);
    vfloat best_group = splat(0);
    for (std::size_t first = 0; first < models.hypotheses.size(); first += run_labels) {
        vfloat sums[run_labels];
#pragma GCC unroll 8
        for (std::size_t i = 0; i < run_labels; ++i) {
            sums[i] = splat(weights[run_labels + i]);
        }
        for (std::size_t f = 0; f < count; ++f) {
#pragma GCC unroll 8
            for (std::size_t i = 0; i < run_labels; ++i) {
                sums[i] = hn::MulAdd(
                    features[f], splat(weights[(f + 2) * run_labels + i]), sums[i]);
            }
        }
#pragma GCC unroll 8
        for (std::size_t i = 0; i < run_labels; ++i) {
            sums[i] = hn::MulAdd(sums[i], precision, splat(weights[i]));
            store(sums[i], &costs[first + i][lane]);
        }
        weights += (count + 2) * run_labels;
        const vfloat own = least_of_run(costs + first, lane);
        best_group =
            hn::IfThenElse(own < least, splat(static_cast<float>(first)), best_group);
        least = hn::Min(least, own);
    }
    row best{};
    store(best_group, best.data());
    for (std::size_t i = 0; i < lanes; ++i) {
        const row* group = costs + static_cast<std::size_t>(best[i]);
        best[i] =
            static_cast<float>(std::min_element(group,
                                                group + run_labels,
                                                [&](const row& a, const row& b) {
                                                    return a[lane + i] < b[lane + i];
                                                }) -
                               costs);
    }
    return load(best.data());
}

//! Calls take(value, where) once for each whole number that some lane holds.
template <class Take>
HWY_INLINE void for_each_value(vfloat values, Take take)
{
    row each{};
    store(values, each.data());
    for (std::size_t i = 0; i < lanes; ++i) {
        if (std::find(each.data(), &each[i], each[i]) == &each[i]) {
            take(static_cast<std::size_t>(each[i]), values == splat(each[i]));
        }
    }
}

/*!
 * Calls work_out(h, where) for each hypothesis that counts in some lane; it returns the
 * cost. Each lane's costs are the same whatever the others hold.
 */
template <class WorkOut>
HWY_INLINE void weigh_hypotheses(const gaussian_models& models,
                                 const root_rows* roots,
                                 std::size_t lane,
                                 row* costs,
                                 WorkOut work_out)
{
    const bool screened = !models.bounds.weights.empty();
    const mask all = hn::FirstN(floats(), lanes);
    const vfloat likeliest =
        screened ? bound_costs(models, roots, lane, costs) : splat(-1);
    vfloat limit = splat(0);
    const auto take = [&](std::size_t h, mask where) HWY_ATTR {
        const vfloat cost =
            hn::IfThenElse(where, work_out(h, where), load(&costs[h][lane]));
        store(cost, &costs[h][lane]);
        return cost;
    };
    if (screened) {
        for_each_value(likeliest, [&](std::size_t h, mask where) HWY_ATTR {
            limit = hn::IfThenElse(
                where, take(h, where) + splat(gaussian_models::screen::margin), limit);
        });
    }
    for (std::size_t h = 0, count = models.hypotheses.size(); h < count; ++h) {
        if (screened && h % run_labels == 0 &&
            !any(least_of_run(costs + h, lane) <= limit)) {
            h += run_labels - 1;
            continue;
        }
        mask where = screened ? load(&costs[h][lane]) <= limit : all;
        if (any(where) &&
            any(where = hn::AndNot(likeliest == splat(static_cast<float>(h)), where))) {
            limit = hn::IfThenElse(
                where,
                hn::Min(limit, take(h, where) + splat(gaussian_models::screen::margin)),
                limit);
        }
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
