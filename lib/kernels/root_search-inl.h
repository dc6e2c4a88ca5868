// SPDX-License-Identifier: GPL-3.0-or-later
// This file finds the roots of a(lambda) for one pulse in each SIMD lane.

namespace gr::nfdm::kernels::HWY_NAMESPACE {

/*!
 * Runs Newton's method on all roots of a together.
 *
 * A multi-soliton has a = Prod (mu - mu_k) / (mu - mu_k*), and noise multiplies that only
 * by a slowly varying factor. So after each pass over the samples, the roots are moved
 * until this product, the model, has the measured a'/a at every point of evaluation.
 * Without noise one pass is exact. With noise two passes are usual, and no two roots can
 * converge to the same eigenvalue.
 *
 * If the pulses occupy little of the band, the search runs on a decimated grid. One pass
 * over the full grid, without the derivative, then polishes each root.
 */
template <class Lanes>
class root_search
{
public:
    HWY_INLINE
    root_search(const search_plan& plan, const Lanes& pulses, const Lanes& coarse)
        : d_plan(plan),
          d_pulses(pulses),
          d_grid(plan.stride > 1 ? &coarse : &pulses),
          d_stride(static_cast<float>(plan.stride))
    {
    }

    //! \param guesses their lanes from `first` on are the starts, if the plan has none
    HWY_INLINE void run(const root_rows* guesses, std::size_t first)
    {
        start();
        for (std::size_t k = 0; d_plan.starts.empty() && k < d_plan.roots; ++k) {
            d_roots[k].start =
                vcomplex{ load(&guesses[k].xi[first]), load(&guesses[k].eta[first]) } *
                splat(d_plan.dt);
        }
        begin(d_pulses.may_have_roots());
        iterate();
        if (d_plan.stride > 1) {
            d_grid = &d_pulses;
            d_stride = 1;
            polish();
            iterate();
            drop_unsettled();
            // Where the coarse grid has lost a root, the search is repeated on the full
            // grid.
            mask lost = unexplained();
            for (std::size_t k = 0; k < d_plan.roots; ++k) {
                lost = hn::Or(
                    lost,
                    hn::AndNot(d_roots[k].present(), d_roots[k].start.im > splat(0)));
            }
            begin(hn::And(lost, d_pulses.may_have_roots()));
            iterate();
        }
        drop_unsettled();
        if (d_plan.with_slopes) {
            for (std::size_t k = 0; k < d_plan.roots; ++k) {
                d_roots[k].stale = d_roots[k].present();
            }
            iterate();
        }
    }

    HWY_INLINE vcomplex position(std::size_t k) const { return d_roots[k].mu; }
    HWY_INLINE vcomplex slope(std::size_t k) const
    {
        const root& r = d_roots[k];
        return r.slope * model_slope(r.mu, k) * inverse_of(model_slope(r.point, k)) -
               r.a * rest_of(k);
    }

    //! Marks the lanes where the roots explain little of a, because radiation or further
    //! solitons dominate.
    HWY_INLINE mask unexplained() const
    {
        mask result = none();
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            const root& r = d_roots[k];
            const vfloat measured = norm(r.slope * (r.mu.im + r.mu.im));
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
        //! Removes the root by moving it to the real axis, where its Blaschke factor is
        //! 1.
        HWY_INLINE void drop(mask where) { mu = choose(where, splat(cfloat()), mu); }

        vcomplex start;
        vcomplex mu;
        vcomplex point; //!< where a and its derivative were evaluated
        vcomplex a;
        vcomplex slope;
        mask stale; //!< the lanes in which a must be evaluated again at mu
    };

    static HWY_INLINE mask none() { return hn::FirstN(floats(), 0); }

    HWY_NOINLINE void iterate()
    {
        for (int pass = 0; pass < max_passes && any(any_stale()); ++pass) {
            const mask busy = any_stale();
            for (std::size_t k = 0; k < d_plan.roots;) {
                k = evaluate_from(k);
            }
            refine(busy);
        }
    }

    //! Evaluates a at place(0) to place(count - 1), two at a time, and passes each result
    //! to take().
    template <class Place, class Take>
    HWY_INLINE void for_each_a(std::size_t count, Place place, Take take) const
    {
        for (std::size_t i = 0; i < count; i += 2) {
            const vcomplex mu[2] = { place(i) * splat(d_stride),
                                     place(std::min(i + 1, count - 1)) *
                                         splat(d_stride) };
            vcomplex a[2];
            d_grid->evaluate_pair(mu, a);
            for (std::size_t n = i; n < std::min(i + 2, count); ++n) {
                take(n, a[n - i] * d_grid->scale(mu[n - i]));
            }
        }
    }

    //! Returns the model divided by (at - mu_k), which at root k is the model's
    //! derivative.
    HWY_INLINE vcomplex model_slope(vcomplex at, std::size_t k) const
    {
        vcomplex slope = inverse(at - conj(d_roots[k].mu));
        for (std::size_t m = 0; m < d_plan.roots; ++m) {
            slope =
                m == k
                    ? slope
                    : slope * ((at - d_roots[m].mu) * inverse(at - conj(d_roots[m].mu)));
        }
        return slope;
    }

    HWY_NOINLINE void polish()
    {
        // Near root k, a is (mu - mu_k) times model_slope() times a nearly constant
        // factor.
        vcomplex factors[max_roots];
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            const root& r = d_roots[k];
            factors[k] =
                (r.slope - r.a * rest_of(k)) * inverse_of(model_slope(r.point, k));
        }
        for_each_a(
            d_plan.roots,
            [this](std::size_t k) HWY_ATTR { return d_roots[k].mu; },
            [this](std::size_t k, vcomplex a) HWY_ATTR {
                d_roots[k].point = d_roots[k].mu;
                d_roots[k].a = a;
            });
        for (int sweep = 0; sweep < 2; ++sweep) {
            for (std::size_t k = 0; k < d_plan.roots; ++k) {
                root& r = d_roots[k];
                r.slope = factors[k] * model_slope(r.point, k);
                const vcomplex step = r.a * inverse_of(r.slope);
                const vfloat length = norm(step) / (r.point.im * r.point.im);
                r.mu = choose(
                    length < splat(coarse_step * coarse_step), r.point - step, r.point);
                r.stale =
                    hn::Or(r.stale,
                           hn::AndNot(length < splat(polishing_step * polishing_step),
                                      r.present()));
            }
        }
    }

    //! Resets the roots to their starting points in the given lanes.
    HWY_INLINE void begin(mask where)
    {
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            root& r = d_roots[k];
            r.mu = choose(where, r.start, r.mu);
            r.point = choose(where, splat(cfloat()), r.point);
            r.stale = hn::And(where, r.present());
        }
        start_missing_root(hn::AndNot(any_stale(), where));
    }

    HWY_INLINE void drop_unsettled()
    {
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            d_roots[k].drop(d_roots[k].moved_by(lost_step));
        }
    }

    HWY_INLINE void start()
    {
        const vcomplex zero = splat(cfloat());
        for_each_a(
            d_plan.probes.size(),
            [this](std::size_t p) HWY_ATTR { return splat(d_plan.probes[p]); },
            [this](std::size_t p, vcomplex a) HWY_ATTR { d_probed[p] = a; });
        std::fill_n(d_roots, d_plan.roots, root{ zero, zero, zero, zero, zero, none() });
        vfloat least = splat(3e38F);
        for (const auto& start : d_plan.starts) {
            vfloat cost = splat(start.log_variance);
            for (std::size_t p = 0; p < d_plan.probes.size(); ++p) {
                const auto& expected = start.predictions[p];
                cost = hn::MulAdd(
                    norm(d_probed[p] - splat(expected.a)), splat(expected.weight), cost);
            }
            const mask better = hn::And(cost < least, d_pulses.may_have_roots());
            if (any(better)) {
                least = hn::IfThenElse(better, cost, least);
                for (std::size_t k = 0; k < d_plan.roots; ++k) {
                    d_roots[k].start =
                        choose(better,
                               k < start.roots.size() ? splat(start.roots[k]) : zero,
                               d_roots[k].start);
                }
            }
        }
    }

    //! Evaluates a at the next two stale roots, and returns where to go on.
    HWY_INLINE std::size_t evaluate_from(std::size_t k)
    {
        root* chosen[2];
        vcomplex mu[2], a[2], slope[2];
        std::size_t count = 0;
        for (; k < d_plan.roots && count < 2; ++k) {
            chosen[count] = &d_roots[k];
            mu[count] = d_roots[k].mu * splat(d_stride);
            count += any(d_roots[k].stale) ? 1 : 0;
        }
        d_grid->evaluate(mu, count, d_plan.roots == 1, a, slope);
        for (std::size_t i = 0; i < count; ++i) {
            root& r = *chosen[i];
            const vcomplex scale = d_grid->scale(mu[i]);
            r.point = choose(r.stale, r.mu, r.point);
            r.a = choose(r.stale, a[i] * scale, r.a);
            r.slope = choose(r.stale, slope[i] * scale * splat(d_stride), r.slope);
        }
        return k;
    }

    HWY_INLINE void refine(mask busy)
    {
        mask moving = busy;
        for (int sweep = 0; sweep < (d_stride > 1 ? 2 : 3) && any(moving); ++sweep) {
            mask moved = none();
            for (std::size_t k = 0; k < d_plan.roots; ++k) {
                root& r = d_roots[k];
                const vcomplex before = r.mu;
                r.mu = choose(hn::And(moving, r.present()), solve(k), r.mu);
                moved = hn::Or(moved,
                               norm(r.mu - before) > before.im * before.im *
                                                         splat(last_sweep * last_sweep));
            }
            moving = moved;
        }
        for (std::size_t k = 0; k < d_plan.roots; ++k) {
            root& r = d_roots[k];
            // One long step may overshoot, so a root counts as noise only if Im mu is
            // below the threshold twice in a row, or has converged there.
            const vfloat floor = splat(d_plan.min_mu_imag);
            const mask moved = r.moved_by(d_stride > 1            ? coarse_step
                                          : d_plan.decimation > 1 ? decimated_step
                                                                  : settled_step);
            r.drop(hn::And(hn::And(busy, r.mu.im < floor),
                           hn::Or(r.point.im < floor, hn::Not(moved))));
            r.stale = hn::And(hn::And(busy, r.present()), moved);
        }
        start_missing_root(hn::AndNot(any_stale(), busy));
    }

    //! Returns 1 / z with prescaling, since with many roots |a|^2 would underflow.
    static HWY_INLINE vcomplex inverse_of(vcomplex z)
    {
        const vfloat scale = splat(1) / (hn::Abs(z.re) + hn::Abs(z.im));
        return inverse(z * scale) * scale;
    }

    //! Returns the model's a' / a at root k's point of evaluation, without the term
    //! 1 / (point - mu_k).
    HWY_INLINE vcomplex rest_of(std::size_t k) const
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
        return rest;
    }

    //! Returns the position of root k that fits its measurement, with the other roots
    //! held fixed.
    HWY_INLINE vcomplex solve(std::size_t k) const
    {
        const root& r = d_roots[k];
        vcomplex step = r.a * inverse_of(r.a * rest_of(k) - r.slope);
        const vfloat squared = norm(step);
        if (const mask far = squared > r.point.im * r.point.im; any(far)) {
            step = choose(far, step * (r.point.im / hn::Sqrt(squared)), step);
        }
        step.im = hn::Max(step.im, r.point.im * splat(-deepest_step));
        return choose(squared < splat(3e38F), r.point + step, splat(cfloat()));
    }

    //! Returns |a|^2 of the multi-soliton that has all roots except `skip`.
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

    //! Starts an unused root at the probe where |a| is far smaller than the known roots
    //! explain.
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
    const Lanes& d_pulses;
    const Lanes* d_grid; //!< the grid that is being searched
    float d_stride;      //!< its decimation factor
    root d_roots[max_roots];
    vcomplex d_probed[search_plan::max_probes];
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
