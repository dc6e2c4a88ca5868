// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernels/likelihood.h"

#include "kernels/flush_denormals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/likelihood.cc"
#include <hwy/foreach_target.h>

#include "kernels/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

constexpr float max_cost = 1e30F;

//! Holds one hypothesis against the roots of one vector of pulses.
class mahalanobis
{
public:
    HWY_INLINE
    mahalanobis(const gaussian_models& models, const root_rows* roots, std::size_t lane)
        : d_models(models),
          d_roots(roots),
          d_lane(lane)
    {
    }

    //! Returns the squared Mahalanobis distance.
    HWY_INLINE vfloat run(const gaussian_models::hypothesis& h)
    {
        d_mean = h.mean.data();
        d_factor = h.factor.data();
        d_done = 0;
        for (std::size_t m = 0; m < d_models.roots; ++m) {
            d_free_height[m] = load(&d_roots[m].eta[d_lane]);
        }
        for (std::size_t k = 0; k < h.roots; ++k) {
            match(k);
        }
        if (d_models.joint) {
            take_amplitudes(h.roots);
        }
        vfloat sum = splat(0);
        for (std::size_t i = 0; i < d_done; ++i) {
            sum = hn::MulAdd(d_white[i], d_white[i], sum);
        }
        for (std::size_t m = 0; m < d_models.roots; ++m) {
            sum = hn::MulAdd(d_free_height[m], splat(d_models.stray_cost), sum);
        }
        return bounded(hn::Neg(sum * splat(d_models.precision)), -max_cost, 0) *
               splat(-1);
    }

    //! Copies the details of the last run into the lanes where it wins.
    HWY_INLINE void keep(mask wins, std::size_t roots, best_match& out) const
    {
        for (std::size_t k = 0; k < d_models.roots; ++k) {
            const vfloat source = k < roots ? d_source[k] : splat(-1);
            for (const auto part : { &root_rows::xi,
                                     &root_rows::eta,
                                     &root_rows::log_abs_b,
                                     &root_rows::arg_b }) {
                put(wins, pick(part, source), out.matched[k].*part);
            }
            if (d_models.joint) {
                put(wins, d_turns[k], out.phase_turns[k]);
                put(wins,
                    hn::IfThenZeroElse(source < splat(0), splat(d_phase_precision[k])),
                    out.phase_precision[k]);
            }
        }
    }

    HWY_INLINE void put(mask where, vfloat value, row& to) const
    {
        store(hn::IfThenElse(where, value, load(&to[d_lane])), &to[d_lane]);
    }

private:
    HWY_INLINE vfloat predict(const float* factor_row, float mean) const
    {
        vfloat sum = splat(mean);
        for (std::size_t i = 0; i < d_done; ++i) {
            sum = hn::MulAdd(d_white[i], splat(factor_row[i]), sum);
        }
        return sum;
    }

    HWY_INLINE void accept(vfloat whitened)
    {
        d_white[d_done++] = whitened;
        d_factor += d_done;
    }

    HWY_INLINE vfloat pick(row root_rows::*part, vfloat source) const
    {
        vfloat value = splat(0);
        for (std::size_t m = 0; m < d_models.roots; ++m) {
            value = hn::IfThenElse(source == splat(static_cast<float>(m)),
                                   load(&(d_roots[m].*part)[d_lane]),
                                   value);
        }
        return value;
    }

    //! Gives eigenvalue k the likeliest free root. With none left, it has sunk to the
    //! real axis.
    HWY_INLINE void match(std::size_t k)
    {
        const float* eta_row = d_factor + d_done + 1;
        const vfloat xi = predict(d_factor, d_mean[d_done]);
        const vfloat eta = predict(eta_row, d_mean[d_done + 1]);
        const vfloat xi_scale = splat(d_factor[d_done]);
        const vfloat coupling = splat(eta_row[d_done]);
        const vfloat eta_scale = splat(eta_row[d_done + 1]);

        vcomplex best{ splat(0), hn::Neg(eta * eta_scale) };
        vfloat least = splat(3e38F);
        vfloat source = splat(-1);
        for (std::size_t m = 0; m < d_models.roots; ++m) {
            vcomplex white;
            white.re = (load(&d_roots[m].xi[d_lane]) - xi) * xi_scale;
            white.im =
                hn::NegMulAdd(coupling, white.re, d_free_height[m] - eta) * eta_scale;
            const vfloat cost = norm(white);
            const mask better = hn::And(cost<least, d_free_height[m]> splat(0));
            best = choose(better, white, best);
            least = hn::IfThenElse(better, cost, least);
            source = hn::IfThenElse(better, splat(static_cast<float>(m)), source);
        }
        for (std::size_t m = 0; m < d_models.roots; ++m) {
            d_free_height[m] = hn::IfThenZeroElse(source == splat(static_cast<float>(m)),
                                                  d_free_height[m]);
        }
        d_source[k] = source;
        accept(best.re);
        accept(best.im);
    }

    HWY_INLINE void take_amplitudes(std::size_t roots)
    {
        for (std::size_t k = 0; k < roots; ++k) {
            const vfloat error = pick(&root_rows::log_abs_b, d_source[k]) -
                                 predict(d_factor, d_mean[d_done]);
            accept(hn::IfThenZeroElse(d_source[k] < splat(0),
                                      error * splat(d_factor[d_done])));
        }
        const auto order = static_cast<float>(d_models.free_phases);
        const vfloat reference = d_models.relative_phases && roots > 0
                                     ? pick(&root_rows::arg_b, d_source[0])
                                     : splat(0);
        for (std::size_t k = 0; k < roots; ++k) {
            const vfloat angle = pick(&root_rows::arg_b, d_source[k]) - reference -
                                 predict(d_factor, d_mean[d_done]);
            const vfloat turns = angle * splat(1 / two_pi);
            const vfloat error =
                hn::NegMulAdd(hn::Round(turns * splat(order)), splat(1 / order), turns);
            const float scale = two_pi * d_factor[d_done];
            d_turns[k] = bounded(turns - hn::Floor(turns), 0, 1);
            d_phase_precision[k] = scale * scale * d_models.precision;
            accept(error * splat(scale));
        }
    }

    vfloat d_white[4 * max_roots];   //!< the whitened coordinates so far
    vfloat d_free_height[max_roots]; //!< eta of each root, or 0 once it is taken
    vfloat d_source[max_roots];      //!< the root that each eigenvalue took, or -1
    vfloat d_turns[max_roots];
    float d_phase_precision[max_roots];
    const gaussian_models& d_models;
    const root_rows* d_roots;
    std::size_t d_lane;
    const float* d_mean = nullptr;
    const float* d_factor = nullptr; //!< the row of coordinate d_done
    std::size_t d_done = 0;
};

void match_hypotheses(const gaussian_models& models,
                      const root_rows* roots,
                      std::size_t count,
                      const row* imposed,
                      row* costs,
                      best_match& out)
{
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        mahalanobis distance_to(models, roots, lane);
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
    const std::size_t labels = std::size_t{ 1 } << bits;
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        const vfloat least = least_cost(costs, labels, lane);
        side sides[max_bits][2];
        for (std::size_t bit = 0; bit < bits; ++bit) {
            sides[bit][0] = sides[bit][1] = { splat(0), splat(max_cost) };
        }
        for (std::size_t label = 0; label < labels; ++label) {
            const vfloat cost = load(&costs[label][lane]);
            const vfloat weight = likelihood(cost, least);
            for (std::size_t bit = 0; bit < bits; ++bit) {
                side& s = sides[bit][(label >> bit) & 1U];
                s = { s.sum + weight, hn::Min(s.least, cost) };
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

void match_hypotheses(const gaussian_models& models,
                      const root_rows* roots,
                      std::size_t count,
                      const row* imposed,
                      row* costs,
                      best_match& out)
{
    HWY_DYNAMIC_DISPATCH(match_hypotheses)(models, roots, count, imposed, costs, out);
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
