// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Computes the logarithms that represent b in a chart, where b is `value` / exp(shift).
template <std::size_t P>
HWY_INLINE void
take_logs(std::array<vcomplex, P> value, vcomplex shift, chart view, vcomplex* out)
{
    static const auto axes = oblique_axes();
    for (std::size_t p = 0; p < P; ++p) {
        out[p] = log(P > 1 && view == chart::oblique
                         ? mul_add(splat(cfloat(axes[p][0])),
                                   value[0],
                                   splat(cfloat(axes[p][1])) * value.back())
                         : value[p]) -
                 shift;
    }
    if (P > 1 && view == chart::ratio) {
        out[1] = out[1] - out[0];
        out[0].re = hn::MulAdd(out[1].re, splat(0.5F), out[0].re);
    }
}

template <class Lanes>
void find_roots_with(const search_plan& plan,
                     const cfloat* samples,
                     std::size_t count,
                     bool with_b,
                     row* scratch,
                     root_rows* roots,
                     row& found)
{
    Lanes pulses(plan.samples, plan.b_interval, scratch + plan.coarse_rows());
    Lanes coarse(plan.coarse_samples(), 1, scratch);
    const auto decimation = static_cast<float>(plan.decimation);
    // This is twice the time, in its own samples, by which the centre of the decimated
    // window lies late.
    const float overhang = static_cast<float>(plan.samples - 1) -
                           static_cast<float>(plan.input_samples - 1) / decimation;
    for (std::size_t first = 0; first < count; first += lanes) {
        const cfloat* own = samples + first * plan.length();
        const std::size_t taken = std::min(lanes, count - first);
        pulses.take(
            { own, taken, plan.input_samples, plan.dt / decimation, plan.decimation });
        if (plan.stride > 1) {
            coarse.take_coarse(pulses, plan.stride);
        }
        (plan.stride > 1 ? coarse : pulses)
            .expect(own + taken * plan.length(), lanes * plan.length());
        root_search search(plan, pulses, coarse);
        search.run(roots, first);
        if (with_b) {
            pulses.prepare_b();
        }
        const mask usable = hn::AndNot(search.unexplained(), pulses.valid());
        vfloat total = hn::IfThenZeroElse(usable, splat(-1));
        for (std::size_t k = 0; k < plan.roots; ++k) {
            const mask present = hn::And(usable, search.position(k).im > splat(0));
            const vcomplex mu = choose(present, search.position(k), splat(cfloat()));
            vcomplex log_b[2] = { mu, mu };
            if (with_b && any(present)) {
                typename Lanes::mark best;
                const vcomplex shift =
                    mul_add(times_j(mu), splat(overhang), pulses.meet(mu, best));
                take_logs(pulses.b(best), shift, plan.view, log_b);
            }
            if (plan.with_slopes) {
                const vcomplex log_slope = log(search.slope(k));
                store(log_slope.re, &roots[k].log_slope[0][first]);
                store(log_slope.im, &roots[k].log_slope[1][first]);
            }
            total = total + hn::IfThenElseZero(present, splat(1));
            store(mu.re / splat(plan.dt), &roots[k].xi[first]);
            store(mu.im / splat(plan.dt), &roots[k].eta[first]);
            for (std::size_t p = 0; p < plan.polarisations; ++p) {
                store(bounded(log_b[p].re, -1e6F, 1e6F), &roots[k].log_abs_b[p][first]);
                store(bounded(log_b[p].im, -1e7F, 1e7F), &roots[k].arg_b[p][first]);
            }
        }
        store(total, &found[first]);
    }
}

void find_roots(const search_plan& plan,
                const cfloat* samples,
                std::size_t count,
                bool with_b,
                row* scratch,
                root_rows* roots,
                row& found)
{
    const auto own = plan.polarisations == 1 ? find_roots_with<scalar_lanes>
                                             : find_roots_with<manakov_lanes>;
    own(plan, samples, count, with_b, scratch, roots, found);
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
