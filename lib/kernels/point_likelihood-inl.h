// SPDX-License-Identifier: GPL-3.0-or-later
// This file makes the joint decision for alphabets that carry constellations on b. Its
// run time grows with the sum of the numbers of hypotheses, rings and phases, rather than
// their product.

namespace gr::nfdm::kernels::HWY_NAMESPACE {

/*!
 * Constellation points are evaluated only under this many hypotheses, the likeliest by
 * their eigenvalues. That covers a pulse near decision boundaries in two coordinates at
 * once. On a usable link, one pulse in twenty is near any given boundary, so three at
 * once are rarer than errors are.
 */
constexpr std::size_t point_candidates = 4;

//! In each lane, the `Count` entries with the least costs so far, cheapest first. An
//! entry is a cost followed by further values.
template <std::size_t Count, std::size_t Values>
struct cheapest {
    using entry = std::array<vfloat, Values>;

    HWY_INLINE cheapest()
    {
#pragma GCC unroll 4
        for (entry& one : entries) {
            one.fill(splat(0));
            one[0] = splat(2 * max_cost);
        }
    }

    HWY_INLINE void offer(entry next)
    {
#pragma GCC unroll 4
        for (entry& held : entries) {
            const mask better = next[0] < held[0];
#pragma GCC unroll 4
            for (std::size_t i = 0; i < Values; ++i) {
                const vfloat displaced = hn::IfThenElse(better, held[i], next[i]);
                held[i] = hn::IfThenElse(better, next[i], held[i]);
                next[i] = displaced;
            }
        }
    }

    std::array<entry, Count> entries;
};

//! Returns x minus the nearest integer.
HWY_INLINE vfloat wrapped(vfloat x) { return x - hn::Round(x); }

/*!
 * Returns the cost of either of two events, -2 ln(exp(-a / 2) + exp(-b / 2)). A cubic
 * stands for the logarithm, to within 0.05, which is 0.025 in an LLR.
 */
HWY_INLINE vfloat either(vfloat a, vfloat b)
{
    constexpr float reach = 9;
    constexpr float at_equal = 1.3862944F; // 2 ln 2
    const vfloat near = splat(reach) - hn::Min(hn::Abs(a - b), splat(reach));
    return hn::NegMulAdd(
        near * near, near * splat(at_equal / (reach * reach * reach)), hn::Min(a, b));
}

//! The models of a different hypothesis in each lane.
struct lane_models {
    //! \param size how many of the leading coordinates are needed
    HWY_INLINE lane_models(const gaussian_models& models,
                           const row& hypotheses,
                           std::size_t lane,
                           std::size_t size,
                           row* scratch)
        : mean(scratch),
          factor(scratch + size)
    {
        row determinants{};
        const float* means[lanes];
        const float* factors[lanes];
        for (std::size_t i = 0; i < lanes; ++i) {
            const auto& h =
                models.hypotheses[static_cast<std::size_t>(hypotheses[lane + i])];
            means[i] = h.mean.data();
            factors[i] = h.factor.data();
            determinants[i] = h.log_determinant;
        }
        gather_rows(means, size, lane, mean);
        gather_rows(factors, size * (size + 1) / 2, lane, factor);
        log_determinant = load(determinants.data());
    }

    row* mean;
    row* factor;
    vfloat log_determinant;
};

//! Extends the distance from the eigenvalues to each b, deciding one constellation point
//! after another. Each lane may use a different hypothesis.
class point_slicer : public mahalanobis<row>
{
public:
    HWY_INLINE point_slicer(const gaussian_models& models,
                            const root_rows* roots,
                            std::size_t lane,
                            best_match& out)
        : mahalanobis(models, roots, lane),
          d_out(out)
    {
    }

    //! Returns the cost, with each b at its best point.
    HWY_INLINE vfloat run(const row& hypotheses)
    {
        const lane_models own(models(),
                              hypotheses,
                              lane(),
                              models().hypotheses[0].mean.size(),
                              d_out.candidate.data());
        take_eigenvalues(own.mean, own.factor, models().roots);
        vfloat cost = distance();
        d_spreads = splat(0);
        for (std::size_t k = 0; k < models().amplitudes(); ++k) {
            models().points[k].phases > 1 ? take_point<true>(k) : take_point<false>(k);
            cost = cost + d_point_cost[k];
        }
        d_distance = within_costs(cost - d_spreads);
        return hn::Min(cost, splat(max_cost)) + own.log_determinant;
    }

    //! Joins the last run(), whose total cost is `cost`, to the cost of each ring and
    //! phase.
    HWY_INLINE void offer_points(vfloat cost, bool first) const
    {
        for (std::size_t k = 0; k < models().amplitudes(); ++k) {
            const vfloat rest = cost - d_point_cost[k];
            best_match::point_match& match = d_out.points[k];
            const auto offer = [&](auto join) HWY_ATTR {
                const auto to = [&, lane = lane()](row& total, vfloat own) HWY_ATTR {
                    store(join(own, load(&total[lane])), &total[lane]);
                };
                const row* own = match.scratch.data();
                for (row& total : match.ring_costs) {
                    to(total, rest + value(*own++));
                }
                if (match.phase_costs.size() > 1) {
                    offer_phases(own, rest, match.phase_costs, to);
                }
            };
            if (first) {
                offer([](vfloat own, vfloat)
                          HWY_ATTR { return hn::Min(own, splat(max_cost)); });
            } else if (match.phase_costs.size() > 1) {
                offer([](vfloat own, vfloat before)
                          HWY_ATTR { return either(own, before); });
            } else { // The sum over single points already takes in most of that.
                offer([](vfloat own, vfloat before)
                          HWY_ATTR { return hn::Min(own, before); });
            }
        }
    }

    HWY_INLINE void keep(mask wins, const row& hypotheses) const
    {
        put(wins, value(hypotheses), d_out.winner);
        put(wins, d_distance, d_out.distance);
        keep_roots(wins, models().roots, d_out);
        for (std::size_t k = 0; k < models().amplitudes(); ++k) {
            put(wins, d_ring[k], d_out.points[k].ring);
            put(wins, d_phase[k], d_out.points[k].phase);
        }
    }

private:
    //! Clamps an error to a limit that no valid error reaches, and whose square times any
    //! precision is finite.
    static HWY_INLINE vfloat clamped(vfloat error) { return bounded(error, -1e4F, 1e4F); }

    //! \param near the near rings, as take_point() has stored them
    template <class Join>
    HWY_INLINE void
    offer_phases(const row* near, vfloat rest, std::vector<row>& costs, Join join) const
    {
        const auto phases = static_cast<std::uint32_t>(costs.size());
        const vfloat count = splat(static_cast<float>(phases));
        vfloat base[near_rings];
        vfloat cycles[near_rings];
        vfloat weight[near_rings];
#pragma GCC unroll 4
        for (std::size_t r = 0; r < near_rings; ++r, near += 3) {
            const vfloat error = wrapped(value(near[1]));
            base[r] = hn::NegMulAdd(error * error, value(near[2]), rest + value(near[0]));
            cycles[r] = value(near[1]) / count;
            weight[r] = value(near[2]) * count * count;
        }
        const vfloat step = splat(1) / count;
        row* totals = costs.data();
        for (std::uint32_t p = 0; p < phases; ++p) {
            const auto on_ring = [&](std::size_t r) HWY_ATTR {
                const vfloat error = wrapped(cycles[r]);
                cycles[r] = cycles[r] - step;
                return hn::MulAdd(error * error, weight[r], base[r]);
            };
            static_assert(near_rings == 3);
            join(totals[gray_code(p)],
                 either(on_ring(0), hn::Min(on_ring(1), on_ring(2))));
        }
    }

    //! Decides the point on b number k. Phases are counted in steps between the points of
    //! a ring.
    //! \tparam Phases whether a ring has more than one point
    template <bool Phases>
    HWY_INLINE void take_point(std::size_t k)
    {
        const gaussian_models::constellation& points = models().points[k];
        const auto phases = static_cast<float>(Phases ? points.phases : 1);
        const vfloat size_scale = hn::IfThenZeroElse(absent(k), inverse_deviation());
        const vfloat phase_scale =
            hn::IfThenZeroElse(absent(k), inverse_deviation(1) * splat(two_pi / phases));
        const vfloat tilt = coupling() * size_scale * splat(phases / two_pi);
        const vfloat size = clamped(measured_b(k).re - predict());
        const vfloat cycles =
            clamped((measured_b(k).im - predict(1)) * splat(1 / two_pi));
        const auto errors = [&](vfloat log_radius, vfloat first) HWY_ATTR {
            return vcomplex{
                size - log_radius,
                hn::NegMulAdd(tilt, size - log_radius, (cycles - first) * splat(phases))
            };
        };
        const vfloat size_weight = size_scale * size_scale * splat(models().precision);
        const vfloat phase_weight = phase_scale * phase_scale * splat(models().precision);

        row* scratch = d_out.points[k].scratch.data();
        cheapest<near_rings, 3> near;
        vfloat least = splat(max_cost);
        vfloat best = splat(0);
        vfloat label = splat(0);
#pragma GCC unroll 2
        for (const gaussian_models::ring& ring : points.rings) {
            const vcomplex error = errors(splat(ring.log_radius), splat(ring.cycles));
            const vfloat weight = phase_weight * splat(ring.weights[1]);
            const vfloat cost =
                hn::MulAdd(error.re * error.re,
                           size_weight * splat(ring.weights[0]),
                           hn::MulAdd(wrapped(error.im) * wrapped(error.im),
                                      weight,
                                      splat(ring.log_determinant)));
            vfloat of_ring = cost;
            if constexpr (Phases) {
                near.offer({ cost, error.im, weight });
                const vfloat to_next_phase =
                    hn::NegMulAdd(hn::Abs(wrapped(error.im)), weight + weight, weight);
                of_ring = either(cost, cost + to_next_phase);
            }
            store(of_ring, &(*scratch++)[lane()]);
            best = hn::IfThenElse(cost < least, label, best);
            least = hn::Min(cost, least);
            label = label + splat(1);
        }
#pragma GCC unroll 9
        for (std::size_t i = 0; i < ring_scratch_rows; ++i) {
            store(near.entries[i / 3][i % 3], &scratch[i][lane()]);
        }
        d_ring[k] = best;
        d_point_cost[k] = least;

        const hn::RebindToSigned<floats> integers;
        constexpr std::size_t ring_floats = sizeof(gaussian_models::ring) / sizeof(float);
        const auto index = hn::NearestInt(best * splat(ring_floats));
        const auto chosen = [&](const float& first) HWY_ATTR {
            return hn::GatherIndex(floats(), &first, index);
        };
        const gaussian_models::ring& first = points.rings[0];
        const vcomplex error = errors(chosen(first.log_radius), chosen(first.cycles));
        const auto step = hn::And(hn::NearestInt(error.im),
                                  hn::Set(integers, static_cast<int>(points.phases) - 1));
        d_phase[k] = hn::ConvertTo(floats(), hn::Xor(step, hn::ShiftRight<1>(step)));
        accept(error.re * size_scale);
        accept(wrapped(error.im) * phase_scale);
        d_spreads = d_spreads + chosen(first.log_determinant);
    }

    vfloat d_ring[max_roots];       //!< the ring decided for each b
    vfloat d_phase[max_roots];      //!< the label of the phase on that ring
    vfloat d_point_cost[max_roots]; //!< the cost of that point
    vfloat d_spreads;               //!< what the decided points add to ln det
    vfloat d_distance;
    best_match& d_out;
};

//! Gives every hypothesis the cost of its eigenvalues alone, and lists the cheapest
//! hypotheses of each lane.
template <std::size_t Roots>
HWY_NOINLINE void list_candidates(const gaussian_models& models,
                                  const root_rows* roots,
                                  const screening& bounds,
                                  std::size_t lane,
                                  row* costs,
                                  row* scratch,
                                  std::array<row, point_candidates>& list,
                                  std::array<row, point_candidates>& listed_costs)
{
    cheapest<point_candidates, 2> found;
    const auto work_out = [&](std::size_t h, mask where) HWY_ATTR {
        const auto& model = models.hypotheses[h];
        mahalanobis<float, Roots> eigenvalues(models, roots, lane);
        eigenvalues.take_eigenvalues(model.mean.data(), model.factor.data(), model.roots);
        const vfloat own = eigenvalues.distance() + splat(model.log_determinant);
        found.offer({ hn::IfThenElse(where, own, splat(2 * max_cost)),
                      splat(static_cast<float>(h)) });
        return own;
    };
    const auto work_out_each = [&](const row& hypotheses) HWY_ATTR {
        const lane_models each(models, hypotheses, lane, 2 * models.roots, scratch);
        mahalanobis<row, Roots> eigenvalues(models, roots, lane);
        eigenvalues.take_eigenvalues(each.mean, each.factor, models.roots);
        const vfloat own = eigenvalues.distance() + each.log_determinant;
        found.offer({ own, load(&hypotheses[lane]) });
        return own;
    };
    weigh_hypotheses(models, bounds, lane, costs, work_out, work_out_each);
    for (std::size_t c = 0; c < point_candidates; ++c) {
        store(found.entries[c][1], &list[c][lane]);
        store(found.entries[c][0], &listed_costs[c][lane]);
    }
}

HWY_NOINLINE void match_points(const gaussian_models& models,
                               const root_rows* roots,
                               const screening& bounds,
                               std::size_t lane,
                               const row* imposed,
                               row* costs,
                               best_match& out)
{
    point_slicer slicer(models, roots, lane, out);
    if (imposed != nullptr) {
        slicer.run(*imposed);
        slicer.keep(all_lanes(), *imposed);
        slicer.copy_roots(out);
        return;
    }
    std::array<row, point_candidates> list{};
    std::array<row, point_candidates> alone{};
    std::array<row, point_candidates> whole{};
    const auto list_for_size = models.roots == 1   ? list_candidates<1>
                               : models.roots == 2 ? list_candidates<2>
                                                   : list_candidates<0>;
    list_for_size(models, roots, bounds, lane, costs, out.candidate.data(), list, alone);
    vfloat least = splat(4 * max_cost);
    std::size_t evaluated = 0;
    for (std::size_t c = 0; c < point_candidates; evaluated = ++c) {
        // The cost of its eigenvalues alone may rule a candidate out, and with it
        // those that follow.
        const mask counts = load(&alone[c][lane]) <
                            hn::Min(least + splat(models.margin), splat(1.5F * max_cost));
        if (!any(counts)) {
            break;
        }
        const vfloat cost =
            hn::IfThenElse(counts, slicer.run(list[c]), splat(2 * max_cost));
        slicer.offer_points(cost, c == 0);
        slicer.keep(cost < least, list[c]);
        store(cost, &whole[c][lane]);
        least = hn::Min(cost, least);
    }
    slicer.copy_roots(out);
    // Under the hypotheses that were not evaluated in full, b is assumed to fit as
    // well as under the winner. That share is left out of all costs.
    const vfloat winner = load(&out.winner[lane]);
    vfloat shared = splat(0);
    for (std::size_t c = evaluated; c-- > 0;) {
        shared = hn::IfThenElse(
            load(&list[c][lane]) == winner, least - load(&alone[c][lane]), shared);
    }
    store(shared, &out.shared_cost[lane]);
    for (std::size_t c = 0; c < evaluated; ++c) {
        const vfloat cost = load(&whole[c][lane]);
        const vfloat listed = load(&list[c][lane]);
        for_each_value(listed,
                       hn::AndNot(listed == winner, cost < splat(2 * max_cost)),
                       [&](std::size_t h, mask where) HWY_ATTR {
                           bounds.replace(costs, h, lane, where, cost - shared);
                       });
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
