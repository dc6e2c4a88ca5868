// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernels/find_roots.h"

#include "kernels/flush_denormals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/find_roots.cc"
#include <hwy/foreach_target.h>

#include "kernels/pulse_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

/*!
 * Newton's method on all roots together.
 *
 * A multi-soliton has a = Prod (mu - mu_k) / (mu - mu_k*), and noise adds only a slowly
 * varying factor. So after each pass over the samples, the roots are moved until that
 * product has the measured a'/a at every point of evaluation. Without noise this is exact
 * at once, two passes are usual, and no two roots can end on the same eigenvalue.
 */
class root_search
{
public:
    HWY_INLINE root_search(const search_plan& plan, const pulse_lanes& pulses)
        : d_plan(plan),
          d_pulses(pulses)
    {
    }

    HWY_INLINE void run()
    {
        start();
        for (int pass = 0; pass < max_passes; ++pass) {
            mask busy = none();
            for (std::size_t k = 0; k < d_plan.roots; ++k) {
                busy = hn::Or(busy, d_roots[k].stale);
                evaluate(d_roots[k]);
            }
            if (!any(busy)) {
                break;
            }
            refine(busy);
        }
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            d_roots[k].drop(d_roots[k].moved_by(lost_step));
        }
    }

    HWY_INLINE vcomplex position(std::size_t k) const { return d_roots[k].mu; }

    //! Where the roots explain little of a: radiation or further solitons prevail.
    HWY_INLINE mask unexplained() const
    {
        mask result = none();
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            const root& r = d_roots[k];
            const vfloat measured =
                norm(r.slope * d_pulses.scale(r.point) * (r.mu.im + r.mu.im));
            result =
                hn::Or(result,
                       hn::AndNot(measured > model_size(r.mu, k) * splat(least_explained),
                                  r.present()));
        }
        return result;
    }

private:
    struct root {
        HWY_INLINE mask present() const { return mu.im > splat(0); }
        HWY_INLINE mask moved_by(float share) const
        {
            return norm(mu - point) > mu.im * mu.im * splat(share * share);
        }
        //! On the real axis, a root's factor of a is 1.
        HWY_INLINE void drop(mask where) { mu = choose(where, splat(cfloat()), mu); }

        vcomplex mu;
        vcomplex point; //!< where a and its slope were taken
        vcomplex a;
        vcomplex slope;
        mask stale; //!< needs a pass at mu
    };

    static HWY_INLINE mask none() { return hn::FirstN(floats(), 0); }

    HWY_INLINE void start()
    {
        const vcomplex zero = splat(cfloat());
        for (std::size_t p = 0; p < d_plan.probes.size(); ++p) {
            d_probed[p] = d_pulses.a(splat(d_plan.probes[p]));
        }
        std::fill_n(d_roots, d_plan.roots, root{ zero, zero, zero, zero, none() });
        vfloat least = splat(3e38F);
        for (const auto& start : d_plan.starts) {
            vfloat cost = splat(start.log_variance);
            for (std::size_t p = 0; p < d_plan.probes.size(); ++p) {
                const auto& expected = start.predictions[p];
                cost = hn::MulAdd(
                    norm(d_probed[p] - splat(expected.a)), splat(expected.weight), cost);
            }
            const mask better = hn::And(cost < least, d_pulses.sound());
            if (any(better)) {
                least = hn::IfThenElse(better, cost, least);
                for (std::size_t k = 0; k < d_plan.roots; ++k) {
                    d_roots[k].mu =
                        choose(better,
                               k < start.roots.size() ? splat(start.roots[k]) : zero,
                               d_roots[k].mu);
                }
            }
        }
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            d_roots[k].stale = d_roots[k].present();
        }
        start_missing_root(hn::And(d_pulses.sound(), hn::Not(any_stale())));
    }

    HWY_INLINE void evaluate(root& r) const
    {
        if (any(r.stale)) {
            vcomplex a;
            vcomplex slope;
            d_pulses.evaluate(r.mu, a, slope);
            r.point = choose(r.stale, r.mu, r.point);
            r.a = choose(r.stale, a, r.a);
            r.slope = choose(r.stale, slope, r.slope);
        }
    }

    HWY_INLINE void refine(mask busy)
    {
        for (int sweep = 0; sweep < 3; ++sweep) {
            for (std::size_t k = 0; k < d_plan.roots; ++k) {
                root& r = d_roots[k];
                r.mu = choose(hn::And(busy, r.present()), solve(k), r.mu);
            }
        }
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            root& r = d_roots[k];
            // One long step may overshoot, so a root must be low twice to count as noise.
            const vfloat floor = splat(d_plan.min_height);
            const mask moved = r.moved_by(settled_step);
            r.drop(hn::And(r.mu.im < floor, hn::Or(r.point.im < floor, hn::Not(moved))));
            r.stale = hn::And(r.present(), moved);
        }
        start_missing_root(hn::AndNot(any_stale(), busy));
    }

    //! The place for root k that fits its measurement, with the others where they are.
    HWY_INLINE vcomplex solve(std::size_t k) const
    {
        const root& r = d_roots[k];
        vcomplex rest = inverse(conj(r.mu) - r.point);
        for (std::size_t m = 0; m < d_plan.roots; ++m) {
            if (m != k) {
                const vcomplex other = d_roots[m].mu;
                const vcomplex term =
                    inverse((r.point - other) * (r.point - conj(other)));
                rest = mul_add(
                    vcomplex{ hn::Neg(term.im), term.re }, other.im + other.im, rest);
            }
        }
        // Scaled first: with many roots, a is too small to be squared.
        const vfloat scale = splat(1) / (hn::Abs(r.slope.re) + hn::Abs(r.slope.im));
        const vcomplex a = r.a * scale;
        vcomplex step = a * inverse(a * rest - r.slope * scale);
        const vfloat length = hn::Sqrt(norm(step));
        step = step * hn::Min(splat(1), r.point.im / length);
        step.im = hn::Max(step.im, r.point.im * splat(-deepest_step));
        return choose(length < splat(1e30F), r.point + step, splat(cfloat()));
    }

    //! |a|^2 of the multi-soliton of all roots but `skip`.
    HWY_INLINE vfloat model_size(vcomplex at, std::size_t skip) const
    {
        vfloat size = splat(1);
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            if (k != skip) {
                size = size * distance(at, d_roots[k].mu);
            }
        }
        return size;
    }

    static HWY_INLINE vfloat distance(vcomplex at, vcomplex mu)
    {
        return norm(at - mu) / norm(at - conj(mu));
    }

    HWY_INLINE mask any_stale() const
    {
        mask result = none();
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            result = hn::Or(result, d_roots[k].stale);
        }
        return result;
    }

    //! Starts a spare root at the probe where a is far smaller than the roots explain.
    HWY_INLINE void start_missing_root(mask settled)
    {
        mask spare = none();
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            spare = hn::Or(spare, hn::AndNot(d_roots[k].present(), settled));
        }
        if (!any(spare)) {
            return;
        }
        vfloat least = splat(missing_root_share);
        vcomplex place = splat(cfloat());
        for (std::size_t p = 0; p < d_plan.probes.size(); ++p) {
            const vcomplex probe = splat(d_plan.probes[p]);
            const vfloat share = norm(d_probed[p]) / model_size(probe, max_roots);
            mask better = share < least;
            for (std::size_t k = 0; k < d_plan.roots; ++k) {
                better =
                    hn::And(better, distance(probe, d_roots[k].mu) > splat(blind_probe));
            }
            least = hn::IfThenElse(better, share, least);
            place = choose(better, probe, place);
        }
        mask wanted = hn::And(spare, place.im > splat(0));
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            root& r = d_roots[k];
            const mask here = hn::AndNot(r.present(), wanted);
            r.mu = choose(here, place, r.mu);
            r.point = choose(here, splat(cfloat()), r.point);
            r.stale = hn::Or(r.stale, here);
            wanted = hn::AndNot(here, wanted);
        }
    }

    const search_plan& d_plan;
    const pulse_lanes& d_pulses;
    root d_roots[max_roots];
    vcomplex d_probed[search_plan::max_probes];
};

void find_roots(const search_plan& plan,
                const cfloat* samples,
                std::size_t count,
                bool with_b,
                row* scratch,
                root_rows* roots,
                row& found)
{
    pulse_lanes pulses(plan.samples, plan.b_interval, scratch);
    for (std::size_t first = 0; first < count; first += lanes) {
        pulses.take(
            samples + first * plan.samples, std::min(lanes, count - first), plan.dt);
        root_search search(plan, pulses);
        search.run();
        if (with_b) {
            pulses.prepare_b();
        }
        const mask usable = hn::AndNot(search.unexplained(), pulses.sound());
        vfloat total = hn::IfThenZeroElse(usable, splat(-1));
        for (std::size_t k = 0; k < plan.roots; ++k) {
            const mask present = hn::And(usable, search.position(k).im > splat(0));
            const vcomplex mu = choose(present, search.position(k), splat(cfloat()));
            const vcomplex log_b = with_b && any(present) ? pulses.log_b(mu) : mu;
            total = total + hn::IfThenElseZero(present, splat(1));
            store(mu.re / splat(plan.dt), &roots[k].xi[first]);
            store(mu.im / splat(plan.dt), &roots[k].eta[first]);
            store(bounded(log_b.re, -1e6F, 1e6F), &roots[k].log_abs_b[first]);
            store(bounded(log_b.im, -1e7F, 1e7F), &roots[k].arg_b[first]);
        }
        store(total, &found[first]);
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

HWY_EXPORT(find_roots);

void find_roots(const search_plan& plan,
                const cfloat* pulses,
                std::size_t count,
                bool with_b,
                row* scratch,
                root_rows* roots,
                row& found)
{
    const flush_denormals fast;
    HWY_DYNAMIC_DISPATCH(find_roots)(plan, pulses, count, with_b, scratch, roots, found);
}

} // namespace gr::nfdm::kernels
#endif
