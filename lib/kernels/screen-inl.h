// SPDX-License-Identifier: GPL-3.0-or-later
// This file uses the lower bounds of gaussian_models::screen to select the few hypotheses
// whose cost is worth computing in full.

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

//! The least cost in each block of labels, so that later passes over thousands of labels
//! need to read only the blocks near the best. The block size is a power of two.
struct cost_blocks {
    static constexpr std::size_t most = 64;

    HWY_INLINE explicit cost_blocks(std::size_t labels)
    {
        while (labels > most << bits) {
            ++bits;
        }
    }

    HWY_INLINE vfloat least(std::size_t label, std::size_t lane) const
    {
        return load(&rows[label >> bits][lane]);
    }
    HWY_INLINE std::size_t size() const { return std::size_t{ 1 } << bits; }
    HWY_INLINE bool begins(std::size_t label) const
    {
        return (label & (size() - 1)) == 0;
    }

    std::size_t bits = run_bits;
    std::array<row, most> rows;
};

//! Computes the features on which the bounds depend. Each mean eigenvalue is matched to
//! the nearest root. A wrong match only causes more hypotheses to be evaluated.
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
            const vcomplex unit = phasor(phases[p] * splat(1 / two_pi));
            features[size + 1 + 2 * (k * models.polarisations + p)] = unit.re;
            features[size + 2 + 2 * (k * models.polarisations + p)] = unit.im;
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

//! Calls take(value, where) once for each distinct integer in the lanes `left`, with the
//! mask of those that hold it.
template <class Take>
HWY_INLINE void for_each_value(vfloat values, mask left, Take take)
{
    row each{};
    store(values, each.data());
    while (any(left)) {
        const float value =
            each[static_cast<std::size_t>(hn::FindFirstTrue(floats(), left))];
        take(static_cast<std::size_t>(value), hn::And(left, values == splat(value)));
        left = hn::AndNot(values == splat(value), left);
    }
}

//! The result of evaluating the lower bounds for a tile.
struct screening {
    //! Sets each hypothesis's cost to its lower bound, and each run's cost to the least
    //! of them, unless the models have no bounds or `costs` is null.
    HWY_INLINE screening(const gaussian_models& models,
                         const root_rows* roots,
                         std::size_t count,
                         row* costs,
                         row* run_costs)
        : done(costs != nullptr && !models.bounds.weights.empty()),
          runs(run_costs),
          blocks(models.hypotheses.size())
    {
        for (std::size_t lane = 0; done && lane < count; lane += together * lanes) {
            // Two eigenvalues without phases are the common case, and worth unrolling.
            models.bounds.features() == 5 ? bound_costs<5>(models, roots, lane, costs)
                                          : bound_costs<0>(models, roots, lane, costs);
        }
    }

    //! Replaces the cost of a hypothesis in some lanes.
    HWY_INLINE void
    replace(row* costs, std::size_t h, std::size_t lane, mask where, vfloat cost) const
    {
        store(hn::IfThenElse(where, cost, load(&costs[h][lane])), &costs[h][lane]);
        if (done) {
            store(least_of_run(costs + h - h % run_labels, lane),
                  &runs[h / run_labels][lane]);
        }
    }

    bool done;
    row* runs;
    cost_blocks blocks;
    row likeliest{}; //!< the hypothesis with the least bound

private:
    //! This many vectors share the load of each weight. With AVX2 they fill a cache line.
    static constexpr std::size_t together = lanes < tile_pulses ? 2 : 1;
    static constexpr std::size_t labels_together = run_labels / together;
    using feature_list = vfloat[gaussian_models::screen::max_features];

    static HWY_INLINE void bound_labels(const feature_list* features,
                                        std::size_t count,
                                        vfloat precision,
                                        const float* weights,
                                        std::size_t lane,
                                        row* costs)
    {
        vfloat sums[run_labels];
#pragma GCC unroll 8
        for (std::size_t i = 0; i < run_labels; ++i) {
            sums[i] = splat(weights[run_labels + i / together]);
        }
#pragma GCC unroll 5
        for (std::size_t f = 0; f < count; ++f) {
#pragma GCC unroll 8
            for (std::size_t i = 0; i < run_labels; ++i) {
                sums[i] = hn::MulAdd(features[i % together][f],
                                     splat(weights[(f + 2) * run_labels + i / together]),
                                     sums[i]);
            }
        }
#pragma GCC unroll 8
        for (std::size_t i = 0; i < run_labels; ++i) {
            sums[i] = hn::MulAdd(sums[i], precision, splat(weights[i / together]));
        }
#pragma GCC unroll 8
        for (std::size_t i = 0; i < run_labels; ++i) {
            store(sums[i], &costs[i / together][lane + i % together * lanes]);
        }
    }

    //! Given the index of a group of `size` rows in each lane, returns the index of the
    //! first row in that group which holds the lane's value.
    static HWY_INLINE vfloat locate(
        vfloat value, vfloat group, std::size_t size, const row* rows, std::size_t lane)
    {
        vfloat index = group * splat(static_cast<float>(size));
        if (size == 1) {
            return index;
        }
        for_each_value(group, all_lanes(), [&](std::size_t own, mask where) HWY_ATTR {
            vfloat offset = splat(0);
            vfloat next = splat(static_cast<float>(size));
            for (const row* at = rows + (own + 1) * size; at-- != rows + own * size;) {
                next = next - splat(1);
                offset = hn::IfThenElse(load(&(*at)[lane]) == value, next, offset);
            }
            index = hn::IfThenElse(where, index + offset, index);
        });
        return index;
    }

    //! \tparam Features the number of features, or 0 for any number
    template <std::size_t Features>
    HWY_NOINLINE void bound_costs(const gaussian_models& models,
                                  const root_rows* roots,
                                  std::size_t lane,
                                  row* costs)
    {
        feature_list features[together];
        vfloat least[together];
        vfloat best_block[together];
        for (std::size_t v = 0; v < together; ++v) {
            take_features(models, roots, lane + v * lanes, features[v]);
            least[v] = splat(3e38F);
            best_block[v] = splat(0);
        }
        const float* weights = models.bounds.weights.data();
        const vfloat precision = splat(models.precision);
        const std::size_t count = Features > 0 ? Features : models.bounds.features();
        const std::size_t runs_in_block = blocks.size() / run_labels;
        const std::size_t all_blocks = models.hypotheses.size() >> blocks.bits;
        row* run_cost = runs;
        row* run = costs;
        for (std::size_t block = 0; block < all_blocks; ++block) {
            vfloat in_block[together];
            std::fill_n(in_block, together, splat(3e38F));
            for (const row* end = run_cost + runs_in_block; run_cost != end;
                 ++run_cost, run += run_labels, weights += (count + 2) * run_labels) {
                for (std::size_t i = 0; i < run_labels; i += labels_together) {
                    bound_labels(features, count, precision, weights + i, lane, run + i);
                }
#pragma GCC unroll 2
                for (std::size_t v = 0; v < together; ++v) {
                    const vfloat own = least_of_run(run, lane + v * lanes);
                    store(own, &(*run_cost)[lane + v * lanes]);
                    in_block[v] = hn::Min(in_block[v], own);
                }
            }
#pragma GCC unroll 2
            for (std::size_t v = 0; v < together; ++v) {
                store(in_block[v], &blocks.rows[block][lane + v * lanes]);
                best_block[v] = hn::IfThenElse(in_block[v] < least[v],
                                               splat(static_cast<float>(block)),
                                               best_block[v]);
                least[v] = hn::Min(least[v], in_block[v]);
            }
        }
        for (std::size_t v = 0; v < together; ++v, lane += lanes) {
            const vfloat best_run =
                locate(least[v], best_block[v], runs_in_block, runs, lane);
            store(locate(least[v], best_run, run_labels, costs, lane), &likeliest[lane]);
        }
    }
};

//! Calls take(i) for each of `count` indices from `first` on for which test(i) holds in
//! some lane. The tests run ahead, 64 at a time, since a branch on each would often be
//! mispredicted.
template <class Test, class Take>
HWY_INLINE void for_each_where(std::size_t first, std::size_t count, Test test, Take take)
{
    for (const std::size_t end = first + count; first < end; first += 64) {
        std::uint64_t passed = 0;
        for (std::size_t i = std::min<std::size_t>(64, end - first); i-- > 0;) {
            passed = 2 * passed + (any(test(first + i)) ? 1 : 0);
        }
        for (; passed != 0; passed &= passed - 1) {
            take(first + hwy::Num0BitsBelowLS1Bit_Nonzero64(passed));
        }
    }
}

/*!
 * Calls work_out(h, where), which must return the cost, for each hypothesis h that the
 * bounds do not rule out in some lane. A lane's costs do not depend on the other lanes.
 * \param work_out_each does the same for a row with a hypothesis for each lane
 */
template <class WorkOut, class WorkOutEach>
HWY_INLINE void weigh_hypotheses(const gaussian_models& models,
                                 const screening& bounds,
                                 std::size_t lane,
                                 row* costs,
                                 WorkOut work_out,
                                 WorkOutEach work_out_each)
{
    const std::size_t count = models.hypotheses.size();
    if (!bounds.done) {
        for (std::size_t h = 0; h < count; ++h) {
            store(work_out(h, all_lanes()), &costs[h][lane]);
        }
        return;
    }
    const vfloat likeliest = load(&bounds.likeliest[lane]);
    const vfloat first_cost = work_out_each(bounds.likeliest);
    for_each_value(likeliest, all_lanes(), [&](std::size_t h, mask where) HWY_ATTR {
        bounds.replace(costs, h, lane, where, first_cost);
    });
    vfloat limit = first_cost + splat(models.margin);
    const auto take = [&](std::size_t h, mask where) HWY_ATTR {
        const vfloat cost = work_out(h, where);
        bounds.replace(costs, h, lane, where, cost);
        limit = hn::IfThenElse(where, hn::Min(limit, cost + splat(models.margin)), limit);
    };
    const auto open = [&](std::size_t h) HWY_ATTR {
        return hn::AndNot(likeliest == splat(static_cast<float>(h)),
                          load(&costs[h][lane]) <= limit);
    };
    const auto near = [&](const row* least) HWY_ATTR {
        return [&, least](std::size_t i)
                   HWY_ATTR { return load(&least[i][lane]) <= limit; };
    };
    const std::size_t runs_in_block = bounds.blocks.size() / run_labels;
    const auto take_run = [&](std::size_t run) HWY_ATTR {
        for_each_where(run * run_labels, run_labels, open, [&](std::size_t h) HWY_ATTR {
            take(h, open(h));
        });
    };
    for_each_where(0,
                   count >> bounds.blocks.bits,
                   near(bounds.blocks.rows.data()),
                   [&](std::size_t block) HWY_ATTR {
                       for_each_where(block * runs_in_block,
                                      runs_in_block,
                                      near(bounds.runs),
                                      take_run);
                   });
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
