// SPDX-License-Identifier: GPL-3.0-or-later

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

    //! Stores the phases in the lanes where their hypothesis wins.
    HWY_INLINE void keep_phases(mask wins, std::size_t roots, best_match& out) const
    {
        for (std::size_t k = 0; models().joint && k < roots * models().polarisations;
             ++k) {
            put(wins, d_cycles[k], out.phase_cycles[k]);
            put(wins,
                hn::IfThenZeroElse(absent(k), d_phase_precision[k]),
                out.phase_precision[k]);
        }
    }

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

private:
    vfloat d_cycles[max_roots];
    vfloat d_phase_precision[max_roots];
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
    constexpr bool sliced = std::is_same_v<Matcher, phase_slicer>;
    vfloat least = splat(2 * max_cost);
    const auto work_out = [&](std::size_t h, mask where) __attribute__((noinline))
    HWY_ATTR
    {
        const auto& hypothesis = models.hypotheses[h];
        Matcher distance_to(models, roots, lane);
        distance_to.take_eigenvalues(
            hypothesis.mean.data(), hypothesis.factor.data(), hypothesis.roots);
        if constexpr (sliced) {
            distance_to.take_amplitudes(
                models.joint ? hypothesis.roots * models.polarisations : 0);
        }
        const vfloat distance = distance_to.distance();
        const vfloat cost = distance + splat(hypothesis.log_determinant);
        // The update is branch-free, since a branch on the data would be poorly
        // predicted.
        const mask wins = hn::And(where, cost < least);
        least = hn::IfThenElse(wins, cost, least);
        distance_to.put(wins, splat(static_cast<float>(h)), out.winner);
        distance_to.put(wins, distance, out.distance);
        distance_to.keep_roots(wins, hypothesis.roots, out);
        if constexpr (sliced) {
            distance_to.keep_phases(wins, hypothesis.roots, out);
        }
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
        if (!models.points.empty()) {
            match_points(models, roots, bounds, lane, imposed, costs, out);
        } else if (models.roots == 2 && models.least_roots == 2 && !models.joint) {
            // Two eigenvalues without b are the rule of Garcia and Aref. The general code
            // would take a sixth of the detector's time in this case.
            match_lanes<mahalanobis<float, 2>>(
                models, roots, bounds, lane, imposed, costs, out);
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
